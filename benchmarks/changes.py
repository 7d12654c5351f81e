"""Another hour, rate or limit on a loaded district."""

from benchmarks.common import best, row
from riskterrain import Source, Terrain, generate
from riskterrain.viewer import controls
from riskterrain.viewer.legend import legend
from riskterrain.viewer.scene import Scene, new_plotter


def run(airspace):
    print("\nChanges on a loaded district, with both measures")
    terrain = Terrain(airspace).replace(measure="both", hour=16)
    first = best(terrain.clearance, 1)
    row("first clearance map", f"{first:.3f} s")
    for key, value in (("hour", 12), ("failure_rate", 5e-6), ("limit", 1e-7)):
        again = best(terrain.replace(**{key: value}).clearance, 1)
        row(
            f"{key} = {value}",
            f"{again:.3f} s, {first / again:.1f} times",
            "10 or 0.2 s",
            first / again >= 10 or again < 0.2,
        )
    scene = Scene(generate(Source(sample=True))._airspace, new_plotter((800, 600)))
    legend(scene)
    moves = (
        ("hour", 22),
        ("hour", 12),
        ("limit", -7.5),
        ("failure_rate", -5.3),
        ("measure", "individual"),
        ("parachute", True),
    )
    times = [best(lambda move=move: (controls.move(scene, *move), legend(scene)), 1) for move in moves]
    row(
        "a control of the viewer on the sample, without drawing",
        f"{min(times):.2f} to {max(times):.2f} s",
        "< 1 s",
        max(times) < 1,
    )
