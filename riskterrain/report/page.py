"""The dossier of an assessment: one page that holds its pictures and prints well, and the same as a PDF."""

import base64
import io
import math
import re
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from matplotlib.figure import Figure

from riskterrain.assessment.case import Result
from riskterrain.assessment.sora.density import READINGS
from riskterrain.assessment.sora.determination import Determination
from riskterrain.assessment.sora.step import spoken
from riskterrain.files.output import staged
from riskterrain.files.text import printable
from riskterrain.report import inputs, tables
from riskterrain.report.charts import COLOURS, figure, profile_chart
from riskterrain.report.sora_maps import area_maps, density_map


def _number(value: float | None) -> str:
    return "\u2013" if value is None else f"{value:.3g}" if not 100 <= abs(value) < 1e8 else f"{value:,.0f}"


def _percent(share: float) -> str:
    """A percentage with enough digits that it never looks like none or all."""
    near = round(min(abs(share), abs(1 - share)), 7)
    return f"{100 * share:,.{0 if not near else min(4, max(1, -math.floor(math.log10(near)) - 1))}f}\u00a0%"


def _shown(value: Any) -> Any:
    return value if hasattr(value, "__html__") or not isinstance(value, str) else printable(value)


TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__), autoescape=True, undefined=jinja2.StrictUndefined, finalize=_shown
)
TEMPLATES.filters |= {
    "figure": _number,
    "percent": _percent,
    "spoken": spoken,
    "squared": lambda text: re.sub(r"(?<=per km)2\b|(?<=\d m)2\b", "\u00b2", text),
}


def _simulation(simulated: Result, target: float) -> Figure:
    whole, (left, right) = figure(1, 2, (9.5, 3.3))
    rates = [row["failure_rate"] for row in simulated["sweep"]]
    for (name, method), colour, marker in zip(simulated["methods"].items(), COLOURS, "osD", strict=False):
        flights = [row["flights"] for row in method["convergence"]]
        left.semilogx(flights, [row["per_hour"] for row in method["convergence"]], color=colour)
        left.fill_between(
            flights, *np.transpose([row["interval"] for row in method["convergence"]]), color=colour, alpha=0.2
        )
        deaths = [row[name] or math.nan for row in simulated["sweep"]]
        right.plot(rates, deaths, color=colour, marker=marker, label=name.title())
    right.update_datalim([(min(rates), target / 2), (max(rates), target)])  # a flight that harms nobody has no points
    right.axhline(target, color="#555555", linestyle=":", label="target")
    left.set(
        title="Convergence, with 95 % intervals", xlabel="Flights", ylabel="Deaths per flight hour", ylim=(0, None)
    )
    right.set(
        title="Other failure rates",
        xlabel="Failures per flight hour",
        ylabel="Deaths per flight hour",
        xscale="log",
        yscale="log",
    )
    right.legend(frameon=False, fontsize=9)
    return whole


def _inline(whole: Figure) -> str:
    data = io.BytesIO()
    whole.savefig(data, format="png", dpi=170)
    return f"data:image/png;base64,{base64.b64encode(data.getvalue()).decode()}"


def _page(found: Determination, result: Result) -> str:
    case, has_place = found.case, bool(found.footprint and found.footprint.pieces)
    figures = {
        "density": density_map(found) if has_place else None,
        "profile": profile_chart(case.flight, result["check"]["violations"]) if case.flight else None,
        "simulation": _simulation(result["fortes"], case.operation.target) if "methods" in result["fortes"] else None,
    }
    return TEMPLATES.get_template("dossier.html").render(
        **result,
        found=found,
        tables=tables,
        readings=READINGS,
        today=date.today(),
        maps=[(caption, _inline(whole)) for caption, whole in (area_maps(found) if has_place else ())],
        pictures={name: _inline(whole) for name, whole in figures.items() if whole},
        operation_rows=inputs.operation_rows(case),
        scenario_rows=inputs.scenario_rows(case),
        file_rows=inputs.file_rows(case),
        waypoints=case.flight.mission.waypoints if case.flight else [],
    )


def write_reports(found: Determination, result: Result, paths: Sequence[Path], overwrite: bool) -> list[str]:
    """Write the dossier to each path, as HTML or as a PDF by its ending, and return the warnings."""
    page, warnings = _page(found, result), list[str]()
    for path in paths:
        content = page.encode()
        if path.suffix.lower() == ".pdf":
            from riskterrain.report.pdf import as_pdf

            content, lacks = as_pdf(page)
            warnings += [f"In {path}, {lack}. Write the dossier as .html, and print that." for lack in lacks]
        with staged(path, overwrite=overwrite) as new:
            new.write_bytes(content)
    return warnings
