"""Results in a notebook: the answer, the comparison, and a thumbnail of each trajectory."""

import jinja2
import numpy as np
import xarray as xr

from spatialfish.results.answer import answer, comparison_table
from spatialfish.results.details import Details

_THUMBNAILS = {"Spawning biomass by year": "spawning_fraction", "Catch by year": "catch_kg"}

# Colours come from the notebook's own text, so that dark themes work.
_TEMPLATE = """
<div class="tex2jax_ignore mathjax_ignore" style="max-width: 70em">
<h3>{{ title }}</h3>
<p><strong>{{ answer[0] }}</strong></p>
{% for paragraph in answer[1:] %}<p>{{ paragraph }}</p>{% endfor %}
<table>
<thead><tr>{% for name in headings %}<th>{{ name }}</th>{% endfor %}</tr></thead>
<tbody>{% for cells, lines in rows %}<tr>
{% for cell in cells %}<td>{{ cell }}</td>{% endfor %}
{% for points in lines %}<td><svg width="100" height="28" viewBox="-1 -2 102 28">
<path d="M0 24H100" stroke="currentColor" opacity="0.25"/>
<polyline points="{{ points }}" fill="none" stroke="currentColor" stroke-width="1.3"/>
</svg></td>{% endfor %}
</tr>{% endfor %}</tbody>
</table>
{% for warning in warnings %}<p><strong>Warning:</strong> {{ warning }}</p>{% endfor %}
<p><small>Means of {{ sizes.replicate }} replicates, with (5-95%) of them; {{ sizes.year }} years,
{{ sizes.segment }} segments. See <code>.summary</code>, <code>.yearly</code>,
<code>.objectives</code>, <code>.differences()</code>, <code>.map(strategy)</code> and
<code>.dataset</code>. For maps and charts:
<code>spatialfish.write_report(results, out="folder")</code>.</small></p>
</div>
"""


def as_html(run: Details) -> str:
    table = comparison_table(run)
    lines = [_polylines(run.dataset[name]) for name in _THUMBNAILS.values()]
    return jinja2.Template(_TEMPLATE, autoescape=True).render(
        title=run.dataset.attrs["title"],
        answer=answer(run),
        headings=[*table.columns, *_THUMBNAILS],
        rows=zip(table.itertuples(index=False), zip(*lines, strict=True), strict=True),
        warnings=run.warnings,
        sizes=dict(run.dataset.sizes),
    )


def _polylines(yearly: xr.DataArray) -> list[str]:
    """SVG points for each strategy's mean, in a box of 100 by 24, on a shared scale from zero."""
    means = yearly.mean("replicate").to_numpy()
    means = np.repeat(means, 2, axis=1) if means.shape[1] == 1 else means
    across, down = np.linspace(0, 100, means.shape[1]), 24 * (1 - means / (means.max() or 1))
    return [" ".join(f"{x:.1f},{y:.1f}" for x, y in zip(across, row, strict=True)) for row in down]
