/** Runs in the browser. It draws the lists that list.ts wrote, and gives text to the page only as text. */
export const SCRIPT: string = String.raw`
'use strict';
const STEP = 50;
const figure = (count) => count.toLocaleString('en');
const folded = (text) => text.normalize('NFD').replace(/\p{M}/gu, '').toLowerCase();

function add(parent, name, className, text) {
  const element = parent.appendChild(document.createElement(name));
  if (className) element.className = className;
  if (text) element.textContent = text;
  return element;
}

function drawRows(parent, rows, strings, first, expand) {
  const list = add(parent, 'ul', 'rows');
  const more = add(parent, 'button', 'more');
  const extend = (count) => {
    const from = list.children.length;
    for (const row of rows.slice(from, from + count)) drawRow(add(list, 'li'), row, strings, expand && rows.length <= 3);
    const left = rows.length - list.children.length;
    more.hidden = left === 0;
    more.textContent = 'Show ' + Math.min(left, STEP) + ' more' + (left > STEP ? ' (' + figure(left) + ' left)' : '');
    return list.children[from];
  };
  more.addEventListener('click', () => {
    const next = extend(STEP);
    next.tabIndex = -1;
    next.focus({ preventScroll: true });
  });
  extend(first);
}

function drawRow(item, [title, code, aside, tags, rows], strings, expand) {
  const details = rows?.length ? add(item, 'details') : undefined;
  const line = details ? add(details, 'summary', 'row') : add(item, 'div', 'row');
  const words = add(line, 'span', 'words');
  add(add(words, 'span', 'title'), 'bdi', '', strings[title]);
  if (code) add(words, 'code', '', strings[code]);
  const notes = add(line, 'span', 'notes');
  if (aside) add(notes, 'bdi', 'aside', strings[aside]);
  for (const [text, tone] of tags) add(notes, 'span', 'tag ' + strings[tone], strings[text]);
  if (!details) return;
  const fill = () => details.children.length > 1 || drawRows(add(details, 'div', 'inner'), rows, strings, 10, expand);
  details.addEventListener('toggle', fill);
  details.open = expand;
  if (expand) fill();
}

// A row is kept when each test is passed by it or by a row above it.
function matching(rows, tests) {
  const kept = [];
  for (const row of rows) {
    const left = tests.filter((passes) => !passes(row));
    if (left.length === 0) kept.push(row);
    else if (row[4]) {
      const inner = matching(row[4], left);
      if (inner.length > 0) kept.push([...row.slice(0, 4), inner]);
    }
  }
  return kept;
}

function startList(list) {
  const data = list.querySelector('script');
  const [rows, strings] = JSON.parse(data.textContent);
  data.remove();
  const input = list.querySelector('input');
  const buttons = [...list.querySelectorAll('.filters button')];
  const results = list.querySelector('.results');
  let searchable;
  let filter;
  const draw = () => {
    const words = folded(input.value).split(/\s+/).filter(Boolean);
    if (words.length > 0) searchable ??= strings.map(folded);
    const tests = words.map((word) => {
      const hit = searchable.map((text) => text.includes(word));
      return (row) => hit[row[0]] || hit[row[1]] || hit[row[2]] || row[3].some((tag) => hit[tag[0]]);
    });
    if (filter) tests.push((row) => row[3].some((tag) => strings[tag[0]] === filter));
    const kept = tests.length > 0 ? matching(rows, tests) : rows;
    const all = figure(rows.length) + ' ' + (rows.length === 1 ? list.dataset.one : list.dataset.many);
    list.querySelector('[role=status]').textContent = tests.length > 0 ? figure(kept.length) + ' of ' + all : all;
    results.replaceChildren();
    if (kept.length > 0) drawRows(results, kept, strings, Number(list.dataset.shown), true);
    else add(results, 'p', 'empty', 'Nothing matches.');
  };
  let pending;
  input.addEventListener('input', () => {
    clearTimeout(pending);
    pending = setTimeout(draw, strings.length > 50000 ? 150 : 0);
  });
  for (const button of buttons) {
    button.addEventListener('click', () => {
      filter = filter === button.textContent ? undefined : button.textContent;
      for (const other of buttons) other.setAttribute('aria-pressed', other.textContent === filter);
      draw();
    });
  }
  list.querySelector('.controls').hidden = false;
  draw();
}

function showTimeLeft(note) {
  const hours = (Date.parse(note.dataset.until) - Date.now()) / 3600000;
  const left = hours >= 48 ? Math.round(hours / 24) + ' days' : hours >= 2 ? Math.floor(hours) + ' hours' : 'Under 2 hours';
  note.textContent = hours > 0 ? left + ' left' : 'Expired';
  note.className = 'tag ' + (hours <= 0 ? 'bad' : hours < 48 ? 'warn' : 'good');
}

document.querySelectorAll('[data-until]').forEach(showTimeLeft);
document.querySelectorAll('.list').forEach(startList);
`;
