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
from riskterrain.viewer import controls, palette
from riskterrain.viewer.drawing import WIDTH, beside, legend_image
from riskterrain.viewer.legend import legend
from riskterrain.viewer.scene import Scene

SIZE = (1360, 800)
_PANEL = 230  # pixels for the controls
_HELP = "Space: play the day   M: measure   C: colour\nS: save the picture   G: save the mesh\nClick the map for the risk above it"


def _unused(stem: str, ending: str) -> Path:
    return next(path for number in count(1) if not (path := Path(f"{stem}-{number}{ending}")).exists())


class Window:
    """The legend is at the left, the scene in the middle and the controls at the right. `report` gets messages."""

    def __init__(self, scene: Scene, mesh: controls.MeshWriter, report: Callable[[str], None]) -> None:
        self.mesh = mesh
        self.scene, self.plotter, self.report, self.playing = scene, scene.plotter, report, False
        self.sliders: dict[str, Any] = {}
        self.panel = vtkImageMapper(color_window=255, color_level=127.5)
        self.plotter.add_actor(vtkActor2D(mapper=self.panel), reset_camera=False, render=False)
        self.plotter.enable_terrain_style(mouse_wheel_zooms=True)
        self._add_sliders()
        self._add_switches()
        self.plotter.add_text(_HELP, (WIDTH + 12, 10), font_size=7, color=palette.FAINT)
        keys = {"space": self._play, "m": partial(self._cycle, "measure"), "c": partial(self._cycle, "colour")}
        for key, action in (keys | {"s": self._save_picture, "g": self._save_mesh}).items():
            self.plotter.clear_events_for_key(key)
            self.plotter.add_key_event(key, partial(self._attempt, action))
        self.plotter.iren.interactor.RemoveObservers("CharEvent")  # VTK's own keys would clash with these
        self.plotter.iren.add_observer("LeftButtonPressEvent", self._press)
        self.plotter.iren.style.AddObserver("EndInteractionEvent", self._release)
        self.plotter.iren.add_observer("TimerEvent", self._tick)
        self.plotter.iren.add_observer("ConfigureEvent", lambda *_: self._refresh())
        self.pressed = (0, 0)
        scene.aim((SIZE[0] - WIDTH - _PANEL) / SIZE[1])
        self.plotter.camera.SetWindowCenter((_PANEL - WIDTH) / SIZE[0], 0)
        self._refresh()

    def _add_sliders(self) -> None:
        for row, (name, slider) in enumerate(controls.sliders(self.scene).items()):
            ends = [(x, 0.92 - 0.08 * row) for x in (1 - (_PANEL - 20) / SIZE[0], 0.985)]
            widget = self.plotter.add_slider_widget(
                partial(self._slid, name), (slider.low, slider.high), controls.position_of(self.scene, name),
                pointa=ends[0], pointb=ends[1], color=palette.TEXT, slider_width=0.02, tube_width=0.004, title_height=0.017,
            )  # fmt: skip
            self.sliders[name] = shape = widget.GetRepresentation()
            shape.SetShowSliderLabel(False)
            shape.SetEndCapLength(0)
            shape.SetSliderLength(0.007)
            shape.GetTitleProperty().SetBold(False)
            shape.GetTitleProperty().SetItalic(False)

    def _add_switches(self) -> None:
        shown = {name: label for name, label in controls.SWITCHES.items() if name != "route" or self.scene.mission}
        for row, (name, label) in enumerate(shown.items()):
            x, y = SIZE[0] - _PANEL + 20, 300 - 28 * row
            colours = {"color_on": "#56b4e9", "color_off": palette.PANEL, "background_color": palette.FAINT}
            move = partial(self._move, name)
            self.plotter.add_checkbox_button_widget(move, controls.value_of(self.scene, name), (x, y), 18, 2, **colours)
            self.plotter.add_text(label, (x + 28, y), font_size=7, color=palette.TEXT)

    def _refresh(self) -> None:
        pixels = np.asarray(legend_image(legend(self.scene), self.plotter.window_size[1]))
        self.panel.SetInputData(pyvista.Texture(np.ascontiguousarray(pixels[: self.plotter.window_size[1]])).to_image())
        for name, shape in self.sliders.items():
            shape.SetValue(controls.position_of(self.scene, name))
            shape.SetTitleText(f"{controls.sliders(self.scene)[name].label}: {controls.caption_of(self.scene, name)}")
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
        if place == self.pressed and place[0] > WIDTH and picker.Pick(*place, 0, self.plotter.renderer):
            self._attempt(partial(self.scene.pick, picker.GetPickPosition()))
        self.pressed = (0, 0)

    def _save_picture(self) -> None:
        whole, path = Image.fromarray(self.plotter.screenshot(return_img=True)), _unused("riskterrain", ".png")
        beside(legend(self.scene), whole.crop((WIDTH, 0, whole.width - _PANEL, whole.height))).save(path)
        self.report(f"Saved {path}.")

    def _save_mesh(self) -> None:
        data, path = self.mesh(self.scene.air), _unused("no_fly", ".glb")
        path.write_bytes(data)
        self.report(f"Saved {path}.")
