"""Reads the editing pane, which holds only the lines on screen in the page."""


def text_of(page):
    return page.evaluate("import('./editor.js').then(({editor}) => editor.text)")


def caret_of(page):
    """For a text that fits the screen."""
    return page.locator("#text").evaluate(
        """text => {
          const {focusNode, focusOffset} = text.getRootNode().getSelection();
          const lines = [...text.children], line = lines.find(each => each.contains(focusNode));
          const before = new Range();
          before.setStart(line, 0);
          before.setEnd(focusNode, focusOffset);
          const above = lines.slice(0, lines.indexOf(line)).map(each => each.textContent);
          return [...above, before].join("\\n").length;
        }"""
    )
