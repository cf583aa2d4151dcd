"""The report as a Word file, for a manuscript."""

import io
import re
from datetime import UTC, datetime

import numpy as np
from docx import Document
from docx.document import Document as WordDocument
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.oxml.xmlchemy import BaseOxmlElement
from docx.shared import Mm, Pt, RGBColor
from docx.text.paragraph import Paragraph

from mlitr_core.analysis import Analysis
from mlitr_core.arrays import Floats
from mlitr_core.reporting.documents.pictures import NotDrawnError, pictures
from mlitr_core.reporting.documents.report import compose_report
from mlitr_core.reporting.documents.report_blocks import PAGE_WIDTH, Block

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_WIDTH, _TALLEST = 174, 225
"""In mm: the text of an A4 page, and a figure that leaves room for its caption."""
_LETTER, _PADDING = 1.45, 2.4
"""In mm, in a table: a letter of ordinary width, and a cell's margins."""
_MOST_KEPT_TOGETHER = 30
_STYLES = {  # points of type, before and after
    "Normal": (10, 0, 5),
    "Title": (17, 0, 4),
    "Subtitle": (9, 0, 6),
    "Heading 1": (13, 10, 3),
    "Heading 2": (11, 7, 2),
    "List Bullet": (10, 0, 3),
    "Caption": (9, 6, 2),
    "Legend": (8, 2, 8),
    "Figure": (9, 4, 0),
    "Table Text": (8, 1, 1),
    "Code": (8, 0, 5),
    "Footer": (8, 0, 0),
}


def render_word(analysis: Analysis) -> bytes:
    """The HTML report's blocks. Drawing its figures takes a browser on this computer."""
    report, document = compose_report(analysis), _blank()
    drawings, why_not = [block.drawing for block in report.blocks if block.drawing], ""
    try:
        drawn = dict(zip(drawings, pictures(drawings), strict=True))
    except NotDrawnError as error:
        drawn, why_not = {}, str(error)
    document.core_properties.title = _clean(report.title)[:255]
    _write(document, report.title, "Title")
    _write(document, report.subtitle, "Subtitle")
    for part in ({"Abstract": report.abstract_blocks} | report.paper, report.supplement):
        if part is report.supplement:
            _write(document, "Supplement", "Title").paragraph_format.page_break_before = True
        for title, blocks in part.items():
            _write(document, title, "Heading 1")
            for block in blocks:
                _add(document, block, drawn.get(block.drawing), why_not)
    file = io.BytesIO()
    document.save(file)
    return file.getvalue()


def _blank() -> WordDocument:
    document = Document()
    about, page, styles = document.core_properties, document.sections[0], document.styles
    about.author, about.comments = "mlitr", ""
    about.created = about.modified = datetime.now(UTC)
    page.page_width, page.page_height, page.footer_distance = Mm(210), Mm(297), Mm(9)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(18)
    for name, (points, before, after) in _STYLES.items():
        if name not in styles:
            styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = styles["Normal"]
        font, spacing = styles[name].font, styles[name].paragraph_format
        font.name = "Courier New" if name == "Code" else "Calibri"
        font.size, font.italic, font.color.rgb = Pt(points), False, RGBColor(0, 0, 0)
        spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(before), Pt(after), 1
        spacing.widow_control, spacing.keep_together = True, name in ("Caption", "Legend")
    styles["Figure"].paragraph_format.keep_with_next = True
    for language in styles.element.iter(qn("w:lang")):
        language.set(qn("w:val"), "en-GB")
    footer = page.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    _add_field(footer, "PAGE", "1")
    return document


def _add(document: WordDocument, block: Block, picture: bytes | None, why_not: str) -> None:
    if block.kind == "list":
        for item in block.items:
            _write(document, item, "List Bullet")
    elif block.kind == "table":
        _add_caption(document, block).paragraph_format.keep_with_next = True
        _add_table(document, block)
        _write(document, block.note, "Legend")
    elif block.kind == "figure":
        if picture:
            _add_picture(document, block, picture)
        else:
            rest = ", and its numbers are below" * bool(block.rows)
            said = f"[Not drawn: {why_not}. The HTML report has this figure{rest}.]"
            _write(document, said, "Figure")
        has_table = bool(block.rows and not picture)
        _add_caption(document, block).paragraph_format.keep_with_next = has_table or bool(
            block.note
        )
        if has_table:
            _add_table(document, block)
        if block.note or has_table:
            _write(document, block.note, "Legend")
    else:
        style = {"heading": "Heading 2", "text": "Normal", "code": "Code"}[block.kind]
        own = document.add_paragraph(style=style)
        if block.label:
            own.add_run(f"{block.label}. ", "Strong")
        own.add_run(_clean(block.text))


def _add_picture(document: WordDocument, block: Block, picture: bytes) -> None:
    holder = document.add_paragraph(style="Figure")
    holder.alignment = WD_ALIGN_PARAGRAPH.CENTER
    shape = holder.add_run().add_picture(io.BytesIO(picture), Mm(_WIDTH * block.width / PAGE_WIDTH))
    if (shrink := Mm(_TALLEST) / shape.height) < 1:
        shape.width, shape.height = Mm(shrink * shape.width.mm), Mm(_TALLEST)
    shape._inline.docPr.set("descr", _clean(f"{block.text}. {block.note}".strip()))


def _add_caption(document: WordDocument, block: Block) -> Paragraph:
    """Its number is a field, so that Word can refer to it and count afresh."""
    if not (parts := re.fullmatch(r"(\D+)(\d+)", block.label)):
        return _write(document, f"{block.label}. {block.text}", "Caption")
    caption = _write(document, parts[1], "Caption")
    _add_field(caption, f"SEQ {parts[1].strip().replace(' ', '_')} \\* ARABIC", parts[2])
    caption.add_run(_clean(f". {block.text}"))
    return caption


def _add_table(document: WordDocument, block: Block) -> None:
    """Ruled as journals do: above, under the heads, and below."""
    table, style = document.add_table(0, len(block.items)), document.styles["Table Text"]
    table.autofit = False
    margins = [_element(side, w=60, type="dxa") for side in ("left", "right")]
    table._tbl.tblPr.insert_element_before(_element("tblCellMar", *margins), "w:tblLook")
    widths = _widths(block)
    for column, width in zip(table.columns, widths, strict=True):
        column.width = Mm(width)
    heads = [*filter(None, [block.spans]), [(name, 1) for name in block.items]]
    rows = _broken(block, widths)
    body = [[(t, 1) for t in row] if any(row[1:]) else [(row[0], len(row))] for row in rows]
    is_short = len(body) <= _MOST_KEPT_TOGETHER
    for place, texts in enumerate([*heads, *body]):
        row, is_head, is_last = table.add_row(), place < len(heads), texts is (body or heads)[-1]
        # python-docx has no names for keeping a row on one page, or repeating it on each.
        row._tr.get_or_add_trPr().extend(map(_element, ["cantSplit", "tblHeader"][: 1 + is_head]))
        rules = ["top"] * (place == 0) + ["bottom"] * (place == len(heads) - 1 or is_last)
        cells, at = row.cells, 0
        for text, span in texts:
            cell = cells[at].merge(cells[at + span - 1]) if span > 1 else cells[at]
            sides = rules + ["bottom"] * (texts is block.spans and bool(text))
            lines = [_element(side, val="single", sz=4) for side in sides]
            cell._tc.get_or_add_tcPr().extend([_element("tcBorders", *lines)] * bool(lines))
            own, is_bold = cell.paragraphs[0], is_head or len(texts) == 1
            own._p.style = style.style_id  # by name, each cell would search the styles
            own.alignment = WD_ALIGN_PARAGRAPH.CENTER if at and block.numeric[at] else None
            own.paragraph_format.keep_with_next = is_short or is_bold or is_last
            own.add_run(_clean(text)).bold = is_bold or None
            at += span


def _widths(block: Block) -> Floats:
    """In mm. Every column has room for its longest word or interval; then those that need the least
    to keep each cell on one line get it, and the others share the rest."""
    filled = [row for row in block.rows if any(row[1:])]
    widths, wishes = np.zeros((2, len(block.items)))
    for at, is_numeric in enumerate(block.numeric):
        cells = [row[at] for row in filled]
        parts = [
            part for cell in cells for part in re.split(r" (?=\()" if is_numeric else " ", cell)
        ]
        widths[at] = min(max(map(_room, [*block.items[at].split(" "), *parts])), 30)
        wishes[at] = max(map(_room, cells), default=0)
    widths[0] = max(widths[0], min(wishes[0], 34))
    wants = (wishes - widths).clip(0)
    for turn, column in enumerate(np.argsort(wants)):
        widths[column] += np.clip((_WIDTH - widths.sum()) / (len(wants) - turn), 0, wants[column])
    return np.asarray(_WIDTH * widths / widths.sum())


def _broken(block: Block, widths: Floats) -> list[list[str]]:
    """An interval that does not fit goes under its estimate. If many do not, all go."""
    rows = [list(row) for row in block.rows]
    cells = [
        (row, at) for row in rows for at, t in enumerate(row) if block.numeric[at] and " (" in t
    ]
    tight = [(row, at) for row, at in cells if _room(row[at]) > widths[at] + 0.01]
    for row, at in cells if len(tight) > len(cells) / 4 else tight:
        row[at] = row[at].replace(" (", "\n(")
    return rows


def _room(text: str) -> float:
    narrow, wide = (len(re.findall(own, text)) for own in (r"[\s.,:()ilt]", "[A-Z%mw]"))
    return _PADDING + _LETTER * (len(text) - 0.45 * narrow + 0.45 * wide)


def _add_field(paragraph: Paragraph, instruction: str, shown: str) -> None:
    run = paragraph.add_run(shown)._r
    paragraph._p.append(_element("fldSimple", run, instr=instruction))


def _element(name: str, *children: BaseOxmlElement, **attributes: object) -> BaseOxmlElement:
    made = OxmlElement(f"w:{name}", {qn(f"w:{key}"): str(v) for key, v in attributes.items()})
    made.extend(children)
    return made


def _write(document: WordDocument, text: str, style: str) -> Paragraph:
    return document.add_paragraph(_clean(text), style)


def _clean(text: str) -> str:
    return _NOT_IN_XML.sub("", text)
