"""The report's text and tables as a Word file, for a manuscript."""

import io
import re
from datetime import UTC, datetime

import numpy as np
from docx import Document
from docx.document import Document as WordDocument
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.shared import Mm, Pt, RGBColor

from mlitr_core.analysis import Analysis
from mlitr_core.arrays import Floats
from mlitr_core.reporting.documents.report import compose_report
from mlitr_core.reporting.documents.report_blocks import Block
from mlitr_core.reporting.documents.templates import today

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_TEXT_WIDTH = 170
"""In mm, of an A4 page."""
_LETTER, _PADDING, _MOST_LETTERS = 0.26, 4, 45
"""In mm: a bold letter for each point of type, and a cell's margins. Longer cells wrap."""


def render_word(analysis: Analysis) -> bytes:
    """Tables are numbered as in the HTML report, which has the figures."""
    report, document = compose_report(analysis), _blank()
    document.core_properties.title = _clean(report.name)
    document.add_heading(_clean(report.name), 0)
    document.add_paragraph(f"Treatment rule report, {today()}. {report.disclaimer}")
    for text in report.opening:
        document.add_paragraph(_clean(text))
    for title, blocks in report.sections.items():
        document.add_heading(title, 1)
        for block in blocks:
            _add(document, block)
    file = io.BytesIO()
    document.save(file)
    return file.getvalue()


def _blank() -> WordDocument:
    document = Document()
    about, page = document.core_properties, document.sections[0]
    about.author, about.comments = "mlitr", ""
    about.created = about.modified = datetime.now(UTC)
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = Mm((210 - _TEXT_WIDTH) / 2)
    caption = document.styles["Caption"]
    caption.font.bold, caption.font.color.rgb = False, RGBColor(0, 0, 0)
    caption.paragraph_format.keep_with_next = True
    return document


def _add(document: WordDocument, block: Block) -> None:
    text = _clean(block.text)
    if block.kind == "heading":
        document.add_heading(text, 2)
    elif block.kind == "text":
        document.add_paragraph(text)
    elif block.kind == "list":
        for item in block.items:
            document.add_paragraph(_clean(item), "List Bullet")
    elif block.kind == "code":
        font = document.add_paragraph().add_run(text).font
        font.name, font.size = "Courier New", Pt(8)
    elif block.kind == "table":
        caption = document.add_paragraph(style="Caption")
        caption.add_run(f"{block.label}. ").bold = True
        caption.add_run(text)
        _add_table(document, block)


def _add_table(document: WordDocument, block: Block) -> None:
    table = document.add_table(0, len(block.items), "Table Grid")
    table.autofit = False
    points = 9 if len(block.items) < 6 else 8
    for column, width in zip(table.columns, _widths(block, points), strict=True):
        column.width = Mm(width)
    for texts in (block.items, *block.rows):
        row, is_head = table.add_row(), texts is block.items
        # python-docx has no names for keeping a row on one page, or repeating it on each.
        marks = ["w:cantSplit", "w:tblHeader"][: 1 + is_head]
        row._tr.get_or_add_trPr().extend(map(OxmlElement, marks))
        for cell, text, is_number in zip(row.cells, texts, block.numeric, strict=True):
            paragraph = cell.paragraphs[0]
            paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT if is_number else None
            paragraph.paragraph_format.keep_with_next = is_head
            run = paragraph.add_run(_clean(text))
            run.bold, run.font.size = is_head, Pt(points)
    document.add_paragraph()


def _widths(block: Block, points: int) -> Floats:
    """In mm. Each column has room for its longest word, and shares the rest by its longest cell."""
    columns = list(zip(block.items, *block.rows, strict=True))
    words = np.array([max(map(len, " ".join(texts).split(" ")), default=1) for texts in columns])
    cells = np.array([max(map(len, texts[1:]), default=0) for texts in columns])
    least = _PADDING + _LETTER * points * words.clip(max=_MOST_LETTERS // 2)
    wish = 1 + (cells.clip(max=_MOST_LETTERS) - words).clip(0)
    widths = least + max(_TEXT_WIDTH - least.sum(), 0) * wish / wish.sum()
    return np.asarray(_TEXT_WIDTH * widths / widths.sum())


def _clean(text: str) -> str:
    return _NOT_IN_XML.sub("", text)
