import pytest
from pages import CHAPTERS, PAGES, PAPERS


@pytest.mark.parametrize("path", PAGES)
def test_the_mathematics_is_typeset(visit, path):
    page = visit(path)
    assert page.locator("article .math:not(:has(mjx-container))").count() == 0
    assert page.locator("mjx-merror, mjx-mtext[style*='red']").all_text_contents() == []
    assert page.locator("article img:not([alt]), article img[alt$='.png']").count() == 0


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_every_slider_changes_its_picture_without_a_kernel(visit, chapter):
    page = visit(f"book/{chapter}.html")
    assert page.locator("mjx-container").count() > 50
    widgets = page.locator(".explore").all()
    assert len(widgets) >= 2
    for widget in widgets:
        image = widget.locator("img")
        for slider in widget.locator("input").all():
            before, label = image.screenshot(), slider.get_attribute("aria-valuetext")
            slider.press("ArrowRight" if slider.input_value() == "0" else "ArrowLeft")
            assert image.evaluate("async image => (await image.decode(), image.naturalWidth)") > 300
            assert image.screenshot() != before
            assert slider.get_attribute("aria-valuetext") != label


@pytest.mark.parametrize("chapter", PAPERS)
def test_a_chapter_has_every_figure_of_its_paper(visit, chapter):
    page = visit(f"book/{chapter}.html")
    author, count = PAPERS[chapter]
    for n in range(1, count + 1):
        assert page.locator(f"figure#{author}-fig{n} img").count() == 1
    assert page.locator(".admonition.exercise").count() >= 5
    assert page.locator(".claims").count() == 1
