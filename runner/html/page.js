// Gives the page's longer tables a filter, sorting and pages. The page is whole without it.
'use strict';

const ROWS_SHOWN = 25; // as in page.c
const FEW_ROWS = 12;
const ROWS_PRINTED = 1000;
const collator = new Intl.Collator('en', {numeric: true});

/** @type {(parent: Element, tag: string, properties: Object) => HTMLElement} */
const add = (parent, tag, properties) =>
  parent.appendChild(Object.assign(document.createElement(tag), properties));

/** @type {(cell: HTMLTableCellElement | undefined) => string} */
const textOf = cell => cell && !cell.classList.contains('lane') ? cell.textContent.trim() : '';

/** @type {(rows: HTMLTableRowElement[], heading: HTMLTableCellElement, sign: number) => void} */
function sortRows(rows, heading, sign) {
  const isNumber = heading.classList.contains('n');
  const keys = new Map(rows.map(row => [row, textOf(row.cells[heading.cellIndex])]));
  rows.sort((a, b) => sign * (isNumber
    ? (parseFloat(keys.get(a)) || 0) - (parseFloat(keys.get(b)) || 0)
    : collator.compare(keys.get(a), keys.get(b))));
}

/** @param {HTMLTableElement} table */
function enhance(table) {
  const body = table.tBodies[0];
  const rows = Array.from(body.rows);
  /** @type {Map<HTMLTableRowElement, string>} */
  const texts = new Map();
  let matches = rows;
  let first = 0;
  let isPrinting = false;

  const controls = Object.assign(document.createElement('div'), {className: 'controls'});
  table.parentElement.before(controls);
  const filter = add(controls, 'input', {type: 'search', placeholder: 'Filter', title: 'Filter'});
  const back = add(controls, 'button', {textContent: 'Previous', onclick: () => turn(-1)});
  const next = add(controls, 'button', {textContent: 'Next', onclick: () => turn(1)});
  const status = add(controls, 'output', {className: 'note'});
  back.hidden = next.hidden = rows.length <= ROWS_SHOWN;

  // Only the rows that are shown stay in the document.
  function show() {
    const start = isPrinting ? 0 : first;
    const shown = matches.slice(start, start + (isPrinting ? ROWS_PRINTED : ROWS_SHOWN));
    shown.forEach(row => row.removeAttribute('hidden'));
    body.replaceChildren(...shown);
    back.disabled = first === 0;
    next.disabled = first + ROWS_SHOWN >= matches.length;
    status.textContent = shown.length
      ? `${start + 1} to ${start + shown.length} of ${matches.length}` : 'Nothing matches';
    if (isPrinting && filter.value)
      status.textContent += `, for "${filter.value}"`;
    controls.style.display = isPrinting && shown.length === rows.length ? 'none' : '';
  }

  /** @param {number} pages */
  function turn(pages) {
    first += pages * ROWS_SHOWN;
    show();
  }

  function select() {
    const words = filter.value.toLowerCase().split(/\s+/).filter(Boolean);
    if (words.length && !texts.size)
      rows.forEach(row => texts.set(row, Array.from(row.cells, textOf).join(' ').toLowerCase()));
    matches = rows.filter(row => words.every(word => texts.get(row).includes(word)));
    first = 0;
    show();
  }

  const headings = Array.from(table.tHead.querySelectorAll('th:not(.lane)'));
  for (const heading of headings) {
    const textContent = heading.textContent;
    heading.textContent = '';
    add(heading, 'button', {textContent, title: 'Sort', onclick: () => {
      const before = heading.getAttribute('aria-sort');
      const rises = before ? before === 'descending' : !heading.classList.contains('n');
      headings.forEach(other => other.removeAttribute('aria-sort'));
      heading.setAttribute('aria-sort', rises ? 'ascending' : 'descending');
      sortRows(rows, heading, rises ? 1 : -1);
      select();
    }});
  }
  filter.oninput = select;
  for (const event of ['beforeprint', 'afterprint'])
    window.addEventListener(event, () => {
      isPrinting = event === 'beforeprint';
      show();
    });
  show();
}

for (const table of document.querySelectorAll('table'))
  if (table.tHead && table.rows.length > FEW_ROWS + 1)
    enhance(table);
