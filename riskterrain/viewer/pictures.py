"""Screenshots, side-by-side panels and the animation of a day. The caller has made sure of OpenGL."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from PIL import Image

from riskterrain.errors import unknown_name
from riskterrain.flight.mission import Mission
from riskterrain.terrain.airspace import Airspace
from riskterrain.viewer.drawing import WIDTH, beside, captioned
from riskterrain.viewer.legend import legend
from riskterrain.viewer.look import Look
from riskterrain.viewer.scene import Scene, new_plotter

SIZE, FRAME = (1440, 810), (860, 640)
STILLS, FILMS = (".png", ".jpg", ".jpeg", ".webp"), (".gif", ".webp", ".png")


def save(picture: Image.Image, path: Path, **options: Any) -> None:
    """Through memory, since Pillow overlooks a write that was cut short."""
    data = io.BytesIO()
    picture.save(data, Image.registered_extensions()[path.suffix.lower()], **options)
    path.write_bytes(data.getvalue())


@contextmanager
def _off_screen(
    airspace: Airspace, size: tuple[int, int], look: Look | None, mission: Mission | None
) -> Iterator[Scene]:
    """Drawn at twice the size and then reduced, which smooths edges on any driver."""
    plotter = new_plotter((2 * size[0], 2 * size[1]))
    try:
        yield Scene(airspace, plotter, look, mission)
    finally:
        plotter.close()


def _shot(scene: Scene) -> Image.Image:
    scene.plotter.reset_camera_clipping_range()
    scene.plotter.render()
    return Image.fromarray(scene.plotter.screenshot(return_img=True)).reduce(2)


def screenshot(airspace: Airspace, path: Path, look: Look | None = None, mission: Mission | None = None) -> None:
    with _off_screen(airspace, (SIZE[0] - WIDTH, SIZE[1]), look, mission) as scene:
        save(beside(legend(scene), _shot(scene)), path, quality=90)


def quick_plotter() -> Any:
    """For a `quick_screenshot`. It smooths edges afterwards and sorts only the nearest translucent layers."""
    plotter = new_plotter((SIZE[0] - WIDTH, SIZE[1]))
    plotter.renderer.SetUseFXAA(True)
    plotter.renderer.SetMaximumNumberOfPeels(1)
    return plotter


def quick_screenshot(scene: Scene, path: Path) -> None:
    """Drawn in software, it takes a quarter of the time of a `screenshot`."""
    save(beside(legend(scene), Image.fromarray(scene.plotter.screenshot(return_img=True))), path, compress_level=3)


def animate(airspace: Airspace, path: Path, look: Look, mission: Mission | None) -> None:
    """One frame for each hour of the day."""
    frames = []
    with _off_screen(airspace.under(hour=0), FRAME, look, mission) as scene:
        for hour in range(24):
            scene.update(hour=hour)
            frames.append(beside(legend(scene), _shot(scene)))
    if path.suffix.lower() == ".gif":  # the default palette would lose the legend's colours
        frames = [frame.quantize(method=Image.Quantize.MAXCOVERAGE) for frame in frames]
    save(frames[0], path, save_all=True, append_images=frames[1:], duration=500, loop=0, quality=85)


def variants(what: str, rate: float) -> list[tuple[str, dict[str, Any]]]:
    """The panels of a comparison: each one's caption and settings. `rate` is the terrain's failure rate."""
    table: dict[str, list[tuple[str, dict[str, Any]]]] = {
        "hour": [(f"{hour} h", {"hour": hour}) for hour in (8, 12, 17, 22)],
        "limit": [
            (f"Individual risk over {limit:g}", {"limit": limit, "measure": "individual"})
            for limit in (1e-6, 1e-7, 5e-8, 1e-8)
        ],
        "failure-rate": [(f"{rate / times:.3g} failures/h", {"failure_rate": rate / times}) for times in (1, 2, 5, 10)],
        "impact": [(f"{name} impact", {"impact": name}) for name in ("gaussian", "rayleigh")],
    }
    if what not in table:
        raise unknown_name("comparison", what, table)
    return table[what]


def compare(airspace: Airspace, what: str, path: Path, look: Look, mission: Mission | None) -> None:
    """Panels from one camera, in which one setting varies."""
    panels, (width, height) = variants(what, airspace.scenario.failure_rate), (700, 500)
    sheet = Image.new("RGB", (2 * width, len(panels) // 2 * height))
    with _off_screen(airspace.under(**panels[0][1]), (width, height), look, mission) as scene:
        first = legend(scene)
        scene.plotter.camera.zoom(0.88)
        scene.plotter.camera.SetWindowCenter(0, 0.1)  # room for the caption
        for index, (caption, settings) in enumerate(panels):
            scene.update(**settings)
            figures = "; ".join(f"{name.lower()}: {value}" for name, value in legend(scene).figures)
            sheet.paste(captioned(_shot(scene), caption, figures), (index % 2 * width, index // 2 * height))
    shared = [f"First panel, {scene.airspace.scenario.hour if what != 'hour' else 8} h:", *first.scenario]
    first = replace(first, title=f"By {what.replace('-', ' ')}", scenario=shared, figures=[])
    save(beside(first, sheet), path, quality=90)
