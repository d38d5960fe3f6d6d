"use strict";
(() => {
  const card = JSON.parse(document.getElementById("card-data").textContent);
  const form = document.getElementById("calculator");
  const [answer, table] = ["answer", "totals"].map((id) => document.getElementById(id));
  const [fields, menus, earned] = ["input", "select", ".earned"].map((part) => [...form.querySelectorAll(part)]);
  const medians = document.getElementById("medians");
  const binary = card.classes.length === 2;

  // Number() alone would take "" for 0 and "0x10" for 16. A comma is a decimal sign, unless it could group thousands.
  function parse(text) {
    const plain = text.trim().replace(/^[−–]/, "-");
    if (/^[+-]?[1-9]\d{0,2},\d{3}$/.test(plain)) return NaN;
    return /^[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?$/i.test(plain) ? Number(plain.replace(",", ".")) : NaN;
  }

  const percent = (p) => (p < 0.0005 ? "<0.1%" : p >= 0.9995 ? ">99.9%" : `${(100 * p).toFixed(1)}%`);

  function show() {
    const bins = menus.map((menu) => menu.value);
    bins.forEach((bin, n) => (earned[n].textContent = bin === "" ? "" : card.lines[n].earned[bin]));
    const open = bins.flatMap((bin, n) => (bin === "" ? [n + 1] : []));
    table.hidden = open.length > 0;
    if (open.length) {
      const wrong = fields.findIndex((field) => field.getAttribute("aria-invalid") === "true");
      answer.textContent =
        wrong >= 0
          ? `Line ${wrong + 1} needs a plain number, such as 1250 or -0.5.`
          : `Still to fill in: line${open.length > 1 ? "s" : ""} ${open.join(", ")}.`;
      return;
    }
    const totals = card.start.map((start, k) => card.lines.reduce((sum, line, n) => sum + line.points[bins[n]][k], start));
    const top = Math.max(...totals);
    const unit = medians?.checked ? Number(medians.dataset.unit) : card.unit;
    const odds = totals.map((total) => Math.exp(unit * (total - top)));
    const shares = odds.map((one) => one / odds.reduce((a, b) => a + b));
    // The sort is stable, so a tie goes to the first class.
    const ranked = [...totals.keys()].sort((a, b) => totals[b] - totals[a]);
    const tie = totals[ranked[1]] === top ? `; a tie with ${card.classes[ranked[1]]}, which goes to the first class` : "";
    const lead = binary ? `Total ${Math.round(totals[1] - card.start[1])}` : "Answer";
    answer.textContent = `${lead}: ${card.classes[ranked[0]]} (${percent(shares[ranked[0]])})${tie}`;
    table.tBodies[0].replaceChildren();
    for (const k of ranked) {
      const row = table.tBodies[0].insertRow();
      for (const text of [card.classes[k], ...(binary ? [] : [totals[k]]), percent(shares[k])]) row.insertCell().textContent = text;
    }
  }

  card.lines.forEach((line, n) => {
    fields[n].addEventListener("input", () => {
      const value = parse(fields[n].value);
      menus[n].value = Number.isNaN(value) ? "" : line.cuts.filter((cut) => value > cut).length;
      fields[n].setAttribute("aria-invalid", Number.isNaN(value) && fields[n].value.trim() !== "");
      show();
    });
    menus[n].addEventListener("change", () => {
      fields[n].value = "";
      fields[n].removeAttribute("aria-invalid");
      show();
    });
  });
  medians?.addEventListener("change", show);
  form.addEventListener("submit", (event) => event.preventDefault());
  // The event comes before the browser empties the fields.
  form.addEventListener("reset", () => {
    menus.forEach((menu) => (menu.value = ""));
    fields.forEach((field) => field.removeAttribute("aria-invalid"));
    show();
  });
  show();
})();
