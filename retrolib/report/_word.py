"""A report as a Word file: Word's own styles, real tables, and captions that renumber when they are pasted."""

from __future__ import annotations

import datetime
from io import BytesIO
from typing import Any

import docx
from docx.document import Document as WordFile
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement, parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Inches, Mm, Pt, RGBColor
from docx.text.paragraph import Paragraph as WordParagraph

from retrolib.report._document import Block, Bullets, Chart, Document, Listing, Paragraph, Table, printable
from retrolib.report._fonts import STAND_IN
from retrolib.report._ink import WIDTH_INCHES
from retrolib.report._picture import as_png, lacking_characters
from retrolib.types import Progress
from retrolib.wording.tables import cells, heading

TABLE_TEXT, TABLE_STYLE, LISTING = "Table Text", "Report Table", "Listing"
INK, ALERT = RGBColor(0x1F, 0x38, 0x64), RGBColor(0xB0, 0x45, 0x00)
# A table's width is reckoned in characters. A cell's margins take some, and a longer word than the last is broken.
LINE_CHARACTERS, CELL_MARGINS, LONGEST_WORD = 106, 2.2, 20
SHORT_CELL, MOST_ROWS_KEPT_TOGETHER = 9, 20
MOST_PROPERTY_CHARACTERS = 255
MOST_CHARACTERS_QUOTED = 10
# Rules across and none down, under a shaded heading. python-docx has no words for a table's style.
TABLE_LOOK = f"""
<w:style {nsdecls("w")} w:type="table" w:customStyle="1" w:styleId="ReportTable">
  <w:name w:val="{TABLE_STYLE}"/>
  <w:tblPr>
    <w:tblBorders>
      <w:top w:val="single" w:sz="8" w:color="1F3864"/>
      <w:bottom w:val="single" w:sz="8" w:color="1F3864"/>
      <w:insideH w:val="single" w:sz="2" w:color="BFBFBF"/>
    </w:tblBorders>
    <w:tblCellMar><w:left w:w="70" w:type="dxa"/><w:right w:w="70" w:type="dxa"/></w:tblCellMar>
  </w:tblPr>
  <w:tblStylePr w:type="firstRow">
    <w:rPr><w:b/></w:rPr>
    <w:tcPr><w:shd w:val="clear" w:color="auto" w:fill="E8EDF5"/><w:vAlign w:val="bottom"/></w:tcPr>
  </w:tblStylePr>
</w:style>
"""


def _element(tag: str, **attributes: str) -> Any:
    return OxmlElement(f"w:{tag}", {qn(f"w:{name}"): value for name, value in attributes.items()})


def _field(paragraph: WordParagraph, code: str, shown: str) -> None:
    """Word shows `shown` until it works the field out for itself."""
    instruction = _element("instrText")
    instruction.text = code
    for part in (_element("fldChar", fldCharType="begin"), instruction, _element("fldChar", fldCharType="separate")):
        paragraph.add_run()._r.append(part)
    paragraph.add_run(shown)
    paragraph.add_run()._r.append(_element("fldChar", fldCharType="end"))


def _set_styles(file: WordFile) -> None:
    styles = file.styles
    styles.element.append(parse_xml(TABLE_LOOK))
    for name in (TABLE_TEXT, LISTING):
        styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = styles["Normal"]
    for name, size, before, after in (
        ("Normal", 10, 0, 6),
        ("Title", 18, 0, 6),
        ("Subtitle", 9, 0, 0),
        ("Heading 1", 14, 14, 6),
        ("Caption", 9, 6, 8),
        ("Footer", 8, 0, 0),
        (TABLE_TEXT, 8, 2, 2),
        (LISTING, 7.5, 0, 0),
    ):
        style, spacing = styles[name], styles[name].paragraph_format
        style.font.size, spacing.space_before, spacing.space_after = Pt(size), Pt(before), Pt(after)
        spacing.line_spacing = 1.05
        # Arial has the same widths everywhere, so no number is broken. The theme's font would take its place.
        style.font.name = "Courier New" if name == LISTING else "Arial"
        for attribute in ("w:asciiTheme", "w:hAnsiTheme"):
            style.element.rPr.rFonts.attrib.pop(qn(attribute), None)
    styles["Caption"].font.bold = False
    styles["Caption"].paragraph_format.keep_together = True
    for name in ("Title", "Subtitle", "Heading 1", "Caption"):
        styles[name].font.color.rgb = INK


def _set_page(file: WordFile, document: Document) -> None:
    page = file.sections[0]
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = Mm((210 - 25.4 * WIDTH_INCHES) / 2)
    page.top_margin = page.bottom_margin = Mm(20)
    footer = page.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    footer.add_run(f"{printable(document.title)}, page ")
    _field(footer, "PAGE", "1")
    about = file.core_properties
    about.title, about.author, about.comments = printable(document.title)[:MOST_PROPERTY_CHARACTERS], "retrolib", ""
    about.created = about.modified = datetime.datetime.now(datetime.UTC)
    # python-docx's blank file is marked as Word 2010's, which would open in compatibility mode.
    for setting in file.settings.element.iter(qn("w:compatSetting")):
        if setting.get(qn("w:name")) == "compatibilityMode":
            setting.set(qn("w:val"), "15")


def _caption(file: WordFile, label: str, block: Table | Chart) -> WordParagraph:
    caption = file.add_paragraph(f"{label} ", "Caption")
    _field(caption, f"SEQ {label} \\* ARABIC", str(block.number))
    caption.add_run(".")
    for run in caption.runs:
        run.bold = True
    caption.add_run(f" {printable(block.caption)}")
    return caption


def _least_width(column: list[str]) -> float:
    """What a column needs so that no word or number is broken. A heading is in bold, and so is wider."""
    words = [1.1 * len(word) for word in column[0].split()] + [len(word) for text in column for word in text.split()]
    return min(max(words, default=1), LONGEST_WORD) + CELL_MARGINS


def _widths(columns: list[list[str]]) -> list[float]:
    """In inches. The room that is left over goes to the columns whose cells would otherwise wrap."""
    least = [_least_width(column) for column in columns]
    unwrapped = [min(max(map(len, column[1:])), 60) + CELL_MARGINS for column in columns]
    wanted = [max(whole - own, 0.1) for whole, own in zip(unwrapped, least, strict=True)]
    spare = LINE_CHARACTERS - sum(least)
    granted, even = min(spare / sum(wanted), 1), max(spare - sum(wanted), 0) / len(columns)
    shares = [own + granted * more + even for own, more in zip(least, wanted, strict=True)]
    return [WIDTH_INCHES * share / LINE_CHARACTERS for share in shares]


def _parts(columns: list[list[str]]) -> list[list[int]]:
    """A table that is too wide for the page goes on below, with its first column again."""
    parts = [[0]]
    for i in range(1, len(columns)):
        if sum(_least_width(columns[j]) for j in (*parts[-1], i)) > LINE_CHARACTERS:
            parts.append([0])
        parts[-1].append(i)
    return parts


def _grid(file: WordFile, columns: list[list[str]], to_right: list[bool]) -> None:
    rows, widths, style = len(columns[0]), _widths(columns), file.styles[TABLE_TEXT]
    grid = file.add_table(rows, len(columns), TABLE_STYLE)
    grid.autofit = False
    for column, width in zip(grid.columns, widths, strict=True):
        column.width = Inches(width)
    for i, row in enumerate(grid.rows):
        row._tr.get_or_add_trPr().append(_element("cantSplit"))
        if i == 0:
            row._tr.get_or_add_trPr().append(_element("tblHeader"))
        for cell, texts, width, is_right in zip(row.cells, columns, widths, to_right, strict=True):
            cell.width, paragraph = Inches(width), cell.paragraphs[0]
            paragraph._p.style = style.style_id  # python-docx's own setter searches every style for each cell
            paragraph.add_run(texts[i])
            paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT if is_right else None
            paragraph.paragraph_format.keep_with_next = i < min(rows - 1, MOST_ROWS_KEPT_TOGETHER)
    file.add_paragraph(style=TABLE_TEXT)  # or Word would join the table to the next


def _table(file: WordFile, table: Table) -> None:
    _caption(file, "Table", table).paragraph_format.keep_with_next = True
    rows = [[heading(name) for name in table.rows.columns], *cells(table.rows)]
    columns = [[printable(text) for text in column] for column in zip(*rows, strict=True)]
    # A short word stands to the right too, or it would run into the number before it.
    is_short = [i > 0 and max(map(len, column[1:])) <= SHORT_CELL for i, column in enumerate(columns)]
    to_right = [dtype.kind in "fiu" or short for dtype, short in zip(table.rows.dtypes, is_short, strict=True)]
    for part in _parts(columns):
        _grid(file, [columns[i] for i in part], [to_right[i] for i in part])


def _chart(file: WordFile, chart: Chart, stock: str) -> None:
    paragraph = file.add_paragraph()
    spacing = paragraph.paragraph_format
    spacing.keep_with_next, spacing.space_before, spacing.space_after = True, Pt(6), Pt(0)
    picture = paragraph.add_run().add_picture(BytesIO(as_png(chart.drawn, stock)), Inches(WIDTH_INCHES))
    picture._inline.docPr.set("descr", printable(chart.caption))
    for side in ("distL", "distR"):  # or LibreOffice pushes the picture into the margin
        picture._inline.set(side, "0")
    _caption(file, "Figure", chart)


def _write(file: WordFile, block: Block, stock: str) -> None:
    match block:
        case Paragraph():
            paragraph = file.add_paragraph()
            if block.lead:
                lead = paragraph.add_run(f"{block.lead}. ", "Strong")
                if block.is_warning:
                    lead.font.color.rgb = ALERT
            paragraph.add_run(printable(block.text))
        case Bullets():
            for item in block.items:
                file.add_paragraph(printable(item), "List Bullet")
        case Listing():
            file.add_paragraph(printable(block.text), LISTING)
        case Table():
            _table(file, block)
        case Chart():
            _chart(file, block, stock)


def _font_note(document: Document) -> str:
    charts = (block for section in document.sections for block in section.blocks if isinstance(block, Chart))
    lacking = sorted({each for chart in charts for each in lacking_characters(chart.drawn, document.stock)})
    if not lacking:
        return ""
    some = " ".join(lacking[:MOST_CHARACTERS_QUOTED]) + (" …" if len(lacking) > MOST_CHARACTERS_QUOTED else "")
    return (
        f"The machine that wrote this report has no font for some characters of its names ({some}), so the figures "
        f"show them as {STAND_IN}. The text and the tables keep them. Install a font for that script, such as one of "
        "the Noto Sans family, and write the report again."
    )


def as_word(document: Document, progress: Progress | None = None) -> bytes:
    file = docx.Document()
    _set_styles(file)
    _set_page(file, document)
    file.add_paragraph(printable(document.title), "Title")
    file.add_paragraph(printable(document.byline), "Subtitle")
    if note := _font_note(document):
        _write(file, Paragraph(note, "Note"), document.stock)
    for i, section in enumerate(document.sections):
        file.add_heading(section.title).paragraph_format.page_break_before = True if i == 1 else None
        for block in section.blocks:
            _write(file, block, document.stock)
        if progress:
            progress(i + 1, len(document.sections))
    saved = BytesIO()
    file.save(saved)
    return saved.getvalue()
