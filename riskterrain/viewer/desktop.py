"""The viewer in a window."""

from collections.abc import Callable
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pyvista
from PIL import Image
from vtkmodules.vtkRenderingCore import vtkActor2D, vtkImageMapper, vtkPropPicker

from riskterrain.errors import RiskTerrainError
from riskterrain.files.output import staged
from riskterrain.viewer import controls, palette, pictures
from riskterrain.viewer.drawing import WIDTH, beside, legend_image
from riskterrain.viewer.legend import legend
from riskterrain.viewer.scene import Scene

SIZE = (1360, 800)
_PANEL = 230  # pixels for the controls
_HELP = "Click the map for the risk above it.   Space: play   M: measure   C: colour   S: save picture   G: save mesh"


def _unused(stem: str, ending: str) -> Path:
    return next(path for number in count(1) if not (path := Path(f"{stem}-{number}{ending}")).exists())


class Window:
    """The legend is at the left, the scene in the middle and the controls at the right. `report` gets messages."""

    def __init__(self, scene: Scene, mesh: controls.MeshWriter, report: Callable[[str], None]) -> None:
        self.scene, self.plotter, self.mesh, self.report = scene, scene.plotter, mesh, report
        self.playing, self.pressed = False, (0, 0)
        self.sliders: dict[str, Any] = {}
        self.sliders = {name: self._slider(name, slider) for name, slider in controls.sliders(scene).items()}
        self.switches = {name: self._switch(name) for name in controls.SWITCHES if name != "route" or scene.mission}
        self.labels = {name: self._text(controls.SWITCHES.get(name, " ")) for name in (*self.sliders, *self.switches)}
        self.help, self.panel = self._text(_HELP), vtkImageMapper(color_window=255, color_level=127.5)
        self.plotter.add_actor(vtkActor2D(mapper=self.panel), reset_camera=False, render=False)
        self._listen()
        scene.aim((SIZE[0] - WIDTH - _PANEL) / SIZE[1])
        self._refresh()

    def _listen(self) -> None:
        self.plotter.enable_terrain_style(mouse_wheel_zooms=True)
        events = self.plotter.iren
        keys: dict[str, Any] = {
            "space": self._play,
            "m": partial(self._cycle, "measure"),
            "c": partial(self._cycle, "colour"),
        }
        keys |= {"s": self._save_picture, "g": self._save_mesh, "q": events.terminate_app}
        for key, action in keys.items():
            self.plotter.clear_events_for_key(key)
            self.plotter.add_key_event(key, partial(self._attempt, action))
        events.interactor.RemoveObservers("CharEvent")  # VTK's own keys would clash with these
        events.add_observer("LeftButtonPressEvent", self._press)
        events.style.AddObserver("EndInteractionEvent", self._release)
        events.add_observer("TimerEvent", self._tick)
        events.add_observer("ConfigureEvent", lambda *_: self._refresh())

    def _text(self, words: str) -> Any:
        return self.plotter.add_text(words, position=(WIDTH + 14, 10), font_size=7, color=palette.TEXT, render=False)

    def _slider(self, name: str, slider: controls.Slider) -> Any:
        sizes = {"slider_width": 0.02, "tube_width": 0.004}
        widget = self.plotter.add_slider_widget(partial(self._slid, name), slider[1:3], color=palette.TEXT, **sizes)
        shape = widget.GetRepresentation()
        shape.SetShowSliderLabel(False)
        shape.SetEndCapLength(0)
        shape.SetSliderLength(0.007)
        return shape

    def _switch(self, name: str) -> Any:
        look = {"size": 18, "border_size": 2, "color_on": "#56b4e9", "color_off": palette.PANEL}
        value = controls.value_of(self.scene, name)
        return self.plotter.add_checkbox_button_widget(
            partial(self._move, name), value=value, **look
        ).GetRepresentation()

    def _refresh(self) -> None:
        """Draw the legend, and lay the controls out for the window's size."""
        scene, (width, height) = self.scene, self.plotter.window_size
        pixels = np.asarray(legend_image(legend(scene), height))[:height]
        self.panel.SetInputData(pyvista.Texture(np.ascontiguousarray(pixels)).to_image())
        left, y = width - _PANEL + 20, height
        for name, shape in self.sliders.items():
            y -= 58
            shape.SetValue(controls.position_of(scene, name))
            shape.GetPoint1Coordinate().SetValue(left / width, y / height)
            shape.GetPoint2Coordinate().SetValue(1 - 20 / width, y / height)
            self.labels[name].SetInput(f"{controls.sliders(scene)[name].label}: {controls.caption_of(scene, name)}")
            self.labels[name].SetPosition(left, y + 12)
        y -= 24
        for name, shape in self.switches.items():
            y -= 28
            shape.PlaceWidget([left, left + 18, y, y + 18, 0, 0])
            self.labels[name].SetPosition(left + 28, y)
        self.plotter.camera.SetWindowCenter((_PANEL - WIDTH) / width, 0)
        self.plotter.reset_camera_clipping_range()
        self.plotter.render()

    def _attempt(self, action: Callable[[], object]) -> None:
        try:
            action()
        except (RiskTerrainError, OSError) as error:
            self.report(str(error))
        self._refresh()

    def _move(self, name: str, position: Any) -> None:
        self._attempt(partial(controls.move, self.scene, name, position))

    def _slid(self, name: str, position: float) -> None:
        if name in self.sliders:  # PyVista also calls once as it adds the slider
            self._move(name, position)

    def _cycle(self, name: str) -> None:
        choices = controls.CHOICES[name][1]
        controls.move(
            self.scene, name, choices[(choices.index(controls.value_of(self.scene, name)) + 1) % len(choices)]
        )

    def _play(self) -> None:
        self.playing = not self.playing
        if self.playing:
            self.plotter.iren.interactor.CreateOneShotTimer(10)

    def _tick(self, *_: object) -> None:
        if self.playing:
            self._move("hour", controls.next_hour(self.scene))
            self.plotter.iren.interactor.CreateOneShotTimer(600)

    def _press(self, *_: object) -> None:
        self.pressed = self.plotter.iren.get_event_position()

    def _release(self, *_: object) -> None:
        picker, place = vtkPropPicker(), self.plotter.iren.get_event_position()
        if place == self.pressed and place[0] > WIDTH and picker.Pick(place[0], place[1], 0, self.plotter.renderer):
            self._attempt(partial(self.scene.pick, picker.GetPickPosition()))
        self.pressed = (0, 0)

    def _save_picture(self) -> None:
        self.help.SetVisibility(False)
        self.plotter.render()
        whole, path = Image.fromarray(self.plotter.screenshot(return_img=True)), _unused("riskterrain", ".png")
        self.help.SetVisibility(True)
        with staged(path, overwrite=False) as new:
            pictures.save(beside(legend(self.scene), whole.crop((WIDTH, 0, whole.width - _PANEL, whole.height))), new)
        self.report(f"Saved {path}.")

    def _save_mesh(self) -> None:
        data, path = self.mesh(self.scene.airspace), _unused("no_fly", ".glb")
        with staged(path, overwrite=False) as new:
            new.write_bytes(data)
        self.report(f"Saved {path}.")
