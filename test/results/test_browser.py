from xml.sax.saxutils import escape

import numpy as np
import pytest
from support.browser import chromium, opened, settle
from support.by_links import link_motions
from support.runs import TETRAHEDRON, write_scenario
from support.trees import random_urdf
from support.urdfs import joint, link

import orbitarm
from orbitarm.results.page import Page, Plot, Section, Series, Table

pytestmark = pytest.mark.browser

# How many of a canvas's solid pixels are clearly red, green and blue.
COUNT_COLOURS = """canvas => {
  const pen = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
  pen.drawImage(canvas, 0, 0);
  const pixels = pen.getImageData(0, 0, canvas.width, canvas.height).data, counts = [0, 0, 0];
  for (let i = 0; i < pixels.length; i += 4)
    for (const c of pixels[i + 3] > 127 ? [0, 1, 2] : [])
      counts[c] += pixels[i + c] > 60 + Math.max(pixels[i + (c + 1) % 3], pixels[i + (c + 2) % 3]);
  return counts;
}"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture(scope="module")
def capture(tmp_path_factory):
    folder = tmp_path_factory.mktemp("capture")
    return folder / "report.html", orbitarm.run("tumbling_capture", folder, bag=False)


def report_of(scenario):
    orbitarm.run(scenario, scenario.parent / "out", bag=False)
    return scenario.parent / "out" / "report.html"


def picture(page):
    settle(page)
    return page.locator("#scene").evaluate("canvas => canvas.toDataURL()")


def seek(page, time):
    move = "(slider, time) => { slider.value = time; slider.dispatchEvent(new Event('input')) }"
    page.locator("#slider").evaluate(move, time)


def drag(page, element, start, end):
    box = element.bounding_box()
    page.mouse.move(box["x"] + start * box["width"], box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(box["x"] + end * box["width"], box["y"] + box["height"] / 2)
    page.mouse.up()


def test_the_report_opens_at_the_latch_and_its_cursor_is_the_playbacks(browser, capture):
    path, summary = capture
    (grasp,) = summary["grasps"]
    with opened(browser, path) as page:
        assert page.locator("#verdict strong").text_content() == "captured"
        phases = [phase["name"].replace("_", " ") for phase in summary["phases"]]
        assert page.locator("#phases span").all_text_contents() == phases
        assert page.locator("#time").text_content() == f"{grasp['time']:.2f} s"
        spin = page.locator(".plot", has_text="Spin of client")
        seek(page, 0)
        rates = orbitarm.load_scenario("tumbling_capture").scenario.targets[0].angular_velocity
        readings = [text.replace("−", "-") for text in spin.locator("output").all_text_contents()]
        expected = np.degrees([*rates, np.linalg.norm(rates)])
        assert [float(text) for text in readings] == pytest.approx(expected, rel=5e-3)
        spin.locator(".frame").click()
        time = float(page.locator("#slider").input_value())
        assert time == pytest.approx(summary["sim_time"] / 2, rel=0.15)
        cursors = page.locator(".cursor").evaluate_all("all => all.map(c => c.offsetLeft)")
        assert len(set(cursors)) == 1
        assert cursors[0] == pytest.approx(
            spin.locator(".frame").bounding_box()["width"] / 2, abs=2
        )


def test_every_control_changes_the_picture(browser, capture):
    with opened(browser, capture[0]) as page:
        pictures = [picture(page)]
        for act in (
            lambda: drag(page, page.locator("#scene"), 0.4, 0.6),
            lambda: page.mouse.wheel(0, 150),
            lambda: seek(page, 3),
            page.get_by_role("button", name="follow tool").click,
        ):
            act()
            settle(page)
            pictures.append(picture(page))
        assert len(set(pictures)) == len(pictures)
        seek(page, capture[1]["sim_time"] - 0.2)
        page.get_by_role("button", name="play").click()
        page.locator("#phase", has_text="done").wait_for()
        assert page.locator("#play").get_attribute("aria-label") == "play"


def test_the_pages_kinematics_agree_with_a_sum_over_links(browser, tmp_path):
    (tmp_path / "tree.urdf").write_text(random_urdf(1))
    rates = dict.fromkeys(orbitarm.load_robot(tmp_path / "tree.urdf").joint_names, 0.3)
    moving = {"urdf": "tree.urdf", "angular_velocity": [0.3, -0.2, 0.4], "joint_velocities": rates}
    target = {**moving, "position": [3, 1, -2], "rpy": [1, 2, 3]}
    scenario = write_scenario(tmp_path, servicer=moving, targets=[target], controller="none")
    setup = orbitarm.load_scenario(scenario)
    between_samples = list(orbitarm.Simulation(setup))[85].observation
    with opened(browser, report_of(scenario)) as page:
        by_name = (
            "t => Object.fromEntries(MOTION.poses(t).map((p, i) => [MOTION.nodes[i].name, p]))"
        )
        poses = page.evaluate(by_name, between_samples.time)
    states = {"": between_samples.servicer, "target/": between_samples.targets["target"]}
    for prefix, state in states.items():
        for name, motion in link_motions(setup.scene.servicer, state).items():
            expected = np.column_stack((motion.rotation, motion.position))
            assert np.reshape(poses[prefix + name], (4, 4)).T[:3] == pytest.approx(
                expected, abs=1e-3
            )


@pytest.mark.parametrize(
    "geometry",
    [
        '<box size="1 1 1"/>',
        '<cylinder radius="0.5" length="1"/>',
        '<capsule radius="0.5" length="1"/>',
        '<sphere radius="0.5"/>',
        '<mesh filename="hull.obj" scale="2 2 -2"/>',
    ],
)
def test_each_shape_is_drawn_in_its_colour(browser, tmp_path, geometry):
    (tmp_path / "hull.obj").write_text(TETRAHEDRON)
    green = '<material name="green"><color rgba="0 1 0 1"/></material>'
    bus = link("bus", shapes=f"<visual><geometry>{geometry}</geometry>{green}</visual>")
    with opened(browser, report_of(write_scenario(tmp_path, bus))) as page:
        red, green, blue = page.locator("#scene").evaluate(COUNT_COLOURS)
    assert green > 10_000
    assert red + blue == 0


def test_names_stay_text(browser, tmp_path):
    name = '</script><!--<img src=x onerror="document.body.remove()"> $script & é'
    quoted = escape(name, {'"': "&quot;"})
    parts = link("bus", 50, 10), link(quoted), joint(quoted, "bus", quoted, effort=0)
    scenario = write_scenario(
        tmp_path, *parts, description=name, controller=name, controllers={name: "none"}
    )
    with opened(browser, report_of(scenario)) as page:
        assert page.locator("img").count() == 0
        for place in ("header", "#views", ".legend", "table"):
            assert name in "".join(page.locator(place).all_text_contents())


def test_a_page_of_plots_alone_can_be_read_zoomed_and_thinned(browser, tmp_path):
    x = np.linspace(0, 100, 1001)
    plots = [
        Plot("lines", "m", [Series("rising", x, 2 * x), Series("gap", x, x * np.nan)]),
        Plot("flat", "m", [Series("zero", x, 0 * x, "dashed")], log_y=True),
        Plot("response", "1", [Series("p", x, x**2, "points")], [("one", 1)], "Hz", True, True),
        Plot("empty", "m", [Series("none", [], [])]),
    ]
    Page("study", [Section("all", ["text", Table(["a"], [[1.5]]), *plots])]).write(
        tmp_path / "p.html"
    )
    with opened(browser, tmp_path / "p.html") as page:
        lines, response = page.locator(".plot").first, page.locator(".plot", has_text="response")
        assert response.locator("canvas").evaluate(COUNT_COLOURS)[2] > 200
        frame, reading = lines.locator(".frame"), lines.locator("output").first
        frame.hover()
        middle = float(reading.text_content())
        assert middle == pytest.approx(100, abs=10)
        drag(page, frame, 0.5, 1.0)
        frame.hover()
        assert float(reading.text_content()) == pytest.approx(
            middle + (200 - middle) * middle / 200, abs=2
        )
        frame.dblclick()
        frame.hover(position={"x": frame.bounding_box()["width"] - 2, "y": 50})
        assert reading.text_content() == "200"
        assert lines.locator("canvas").evaluate(COUNT_COLOURS)[2] > 200
        lines.get_by_role("button", name="rising").click()
        assert lines.locator("canvas").evaluate(COUNT_COLOURS)[2] == 0


def test_no_half_of_a_logarithmic_axis_is_left_without_a_tick(browser, capture):
    ranges = [[low, low * ratio] for low in (0.013, 4, 900) for ratio in (2, 4.9, 9, 60, 99, 1e5)]
    pixels = """ranges => ranges.map((range) => {
      const axis = new Axis(range, true, 0, 150);
      return axis.ticks(28).map((tick) => axis.pixel(tick));
    })"""
    with opened(browser, capture[0]) as page:
        for ticks in page.evaluate(pixels, ranges):
            assert np.diff([0, *ticks, 150]).max() < 75 and np.diff(ticks).min() > 12
