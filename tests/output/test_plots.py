from itertools import pairwise

import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import enrt_bridge as eb
from tests.output.results import result_of
from tests.support import read, relabelled

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def test_the_plot_draws_the_results_own_numbers(example_result):
    for panel, table in zip(
        example_result.plot().axes, (example_result.effects, example_result.mcb), strict=True
    ):
        drawn = {a[1]: (a[0], b[0]) for lines in panel.collections for a, b in lines.get_segments()}
        assert [drawn[row] for row in range(6)] == list(
            zip(table["lower"], table["upper"], strict=True)
        )
        assert "← better" in panel.get_xlabel()
        (ruled_out,) = (line for line in panel.lines if line.get_label() == "ruled out")
        assert ruled_out.get_markerfacecolor() == "white"
        assert list(table.index[ruled_out.get_ydata()]) == list(
            table.index.drop(list(example_result.best_set))
        )


def test_a_plot_returns_what_it_was_given(example_result):
    figure, (one, *pair) = Figure(), Figure().subplots(1, 3)
    assert example_result.plot(figure) is figure
    assert example_result.plot(ax=pair) is pair
    assert example_result.plot(one) is one
    assert "best of the others" in one.get_title("left")
    assert len(example_result.plot(which="effects").axes) == 1
    with pytest.raises(eb.DataError, match="needs 2"):
        example_result.plot(Figure().subplots(1, 3))


def test_twenty_long_labels_neither_overlap_nor_leave_the_figure():
    labels = [
        f"{h:02} indexes who inject daily, live in unstable housing and left school early"
        for h in range(20)
    ]
    figure = eb.analyze(read(relabelled(labels)), best="max").plot()
    figure.canvas.draw()
    boxes = [label.get_window_extent() for label in figure.axes[0].get_yticklabels()]
    assert len(boxes) == 20
    assert all(box.x0 >= 0 for box in boxes)
    assert not any(upper.overlaps(lower) for upper, lower in pairwise(boxes))


@pytest.mark.parametrize(
    "kind", ["analysis", "power", "sample_size", "power_curve", "size_grid", "simulation"]
)
def test_every_plot_draws_with_labels_that_are_not_valid_mathtext(kind):
    figure = result_of(kind).plot()
    figure.canvas.draw()
    assert figure.axes[0].lines
