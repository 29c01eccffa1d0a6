// Copies the table above a button: as HTML for Word, and as tab-separated text for everything else.
// Streamlit drops a script that holds anything like a tag, so the HTML is built from elements.
if (!window.retrolibCopiesTables) {
  window.retrolibCopiesTables = true;

  // A spreadsheet that writes decimals with a comma would take 1,234 for a little over 1.
  const textOf = (cell) => {
    const text = cell.textContent.replace(/\s+/g, " ").trim();
    return /^[+-]?\d{1,3}(,\d{3})+$/.test(text) ? text.replaceAll(",", "") : text;
  };
  const guarded = (text, mark) =>
    /^[=+\-@]/.test(text) && !/^[+-]\d+(\.\d+)?(e[+-]?\d+)?%?$/.test(text) ? mark + text : text;
  const quoted = (text) => (text.includes('"') ? `"${text.replaceAll('"', '""')}"` : text);

  const asText = (table) =>
    [...table.rows].map((row) => [...row.cells].map((cell) => quoted(guarded(textOf(cell), "'"))).join("\t")).join("\n");

  // An apostrophe would show in Word, so here a space of no width keeps a name from being a formula.
  const asHtml = (table) => {
    const copy = table.cloneNode(true);
    copy.style.borderCollapse = "collapse";
    for (const cell of copy.querySelectorAll("th, td")) {
      cell.textContent = guarded(textOf(cell), "\u200b");
      const side = cell.classList.contains("number") ? "right" : "left";
      cell.style.cssText = `text-align: ${side}; padding: 2px 8px; border-bottom: 1px solid #bbb`;
    }
    return copy.outerHTML;
  };

  const byClipboardApi = (forms) => {
    const blobs = Object.entries(forms).map(([type, content]) => [type, new Blob([content], { type })]);
    return navigator.clipboard.write([new ClipboardItem(Object.fromEntries(blobs))]);
  };

  // Browsers withhold that API from plain http on another host. Safari copies only while something is selected.
  const byCopyCommand = (forms, table) => {
    const fill = (event) => {
      for (const [type, content] of Object.entries(forms)) event.clipboardData.setData(type, content);
      event.preventDefault();
    };
    document.addEventListener("copy", fill, true);
    getSelection().selectAllChildren(table);
    const isCopied = document.execCommand("copy");
    getSelection().removeAllRanges();
    document.removeEventListener("copy", fill, true);
    return isCopied;
  };

  document.addEventListener("click", async (event) => {
    const button = event.target.closest("button.copy-table");
    const table = button?.closest('section, [class*="st-key-table-"]')?.querySelector(".numbers table");
    if (!table) return;
    const forms = { "text/html": asHtml(table), "text/plain": asText(table) };
    let isCopied = true;
    try {
      await byClipboardApi(forms);
    } catch {
      isCopied = byCopyCommand(forms, table);
    }
    button.textContent = isCopied ? "Copied" : "The browser refused. Select the table, and copy it by hand.";
    setTimeout(() => (button.textContent = button.dataset.label), isCopied ? 2000 : 8000);
  });
}
