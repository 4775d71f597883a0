export const STYLE: string = `
:root {
  --page: #f6f6f3; --card: #fff; --sunk: #fafaf8; --ink: #1c2430; --soft: #586272; --line: #e2e3df; --edge: #868d98;
  --band: #14293d; --info: #1b5c9e; --good: #17683f; --warn: #855200; --bad: #ad2a23; --plain: #4c5666;
  --all: #1b5c9e; --sps: #1d8a7c; --idps: #c06a1b;
  --mono: ui-monospace, "SF Mono", Menlo, Consolas, "DejaVu Sans Mono", monospace;
}
@media screen and (prefers-color-scheme: dark) {
  :root {
    --page: #10151c; --card: #181f29; --sunk: #141a23; --ink: #e5e9ef; --soft: #9ca8b8; --line: #2a3441;
    --edge: #6b788a; --band: #15283b; --info: #86bbf2; --good: #78d0a0; --warn: #e8bb68; --bad: #f59c94;
    --plain: #b2bccb; --all: #86bbf2; --sps: #56c7b6; --idps: #eda55f;
  }
}
* { box-sizing: border-box; }
[hidden] { display: none !important; }
body {
  margin: 0; background: var(--page); color: var(--ink); overflow-wrap: anywhere;
  font: 0.9375rem/1.5 system-ui, -apple-system, "Segoe UI", Roboto, "Helvetica Neue", Arial, sans-serif;
}
h1, h2, h3, p, dl, dd, ul, figure { margin: 0; }
a { color: var(--info); text-underline-offset: 0.2em; text-decoration-thickness: 1px; }
code { font: 0.8125rem/1.6 var(--mono); }
button, input { font: inherit; color: inherit; }
button, summary { cursor: pointer; }
:focus-visible { outline: 2px solid var(--info); outline-offset: -2px; }
a:focus-visible { outline-color: currentColor; outline-offset: 2px; }
.column { max-width: 70rem; margin: 0 auto; padding: 0 1.5rem; }
.card { background: var(--card); border: 1px solid var(--line); border-radius: 0.625rem; overflow: hidden; }
.card + .card { margin-top: 0.75rem; }
.padded { padding: 1.125rem 1.25rem; }
.soft, .lead, dt, footer, .aside, .empty { color: var(--soft); }

header { background: var(--band); color: #fff; padding: 2.5rem 0 4.25rem; }
.kind { font-size: 0.75rem; font-weight: 600; letter-spacing: 0.1em; text-transform: uppercase; color: #9cc4ea; }
h1 { font-size: clamp(1.4rem, 5vw, 2.25rem); font-weight: 600; line-height: 1.2; letter-spacing: -0.02em; margin: 0.3rem 0; }
.subtitle { color: #c3d0de; }
nav { display: flex; flex-wrap: wrap; gap: 0.25rem 1.4rem; margin-top: 1.25rem; font-size: 0.875rem; }
nav a { color: #e3ecf5; text-decoration-color: #5b748d; padding: 0.15rem 0; text-underline-offset: 0.35em; }
section { margin-top: 2.5rem; scroll-margin-top: 1rem; }
h2 { font-size: 1.25rem; font-weight: 600; letter-spacing: -0.01em; margin-bottom: 0.75rem; }
h3 { font-size: 1rem; font-weight: 600; }
.lead { max-width: 56rem; margin: -0.5rem 0 0.875rem; }
footer.column { padding-block: 2.5rem 3rem; font-size: 0.8125rem; }

.tiles {
  display: grid; grid-template-columns: repeat(4, 1fr); gap: 1px; margin-top: -2.75rem; background: var(--line);
  box-shadow: 0 2px 10px #0000000f;
}
.tiles > div { background: var(--card); padding: 1rem 1.25rem; font-size: 0.8125rem; color: var(--soft); }
.tiles .value { font-size: 1.5rem; font-weight: 600; letter-spacing: -0.02em; color: var(--ink); }
.notice { border-left: 4px solid var(--tone); }
.notice ul { padding-left: 1.1rem; margin-top: 0.25rem; }
.notice h2 { font-size: 1rem; margin: 0; }
.spoken { display: flex; flex-wrap: wrap; gap: 0.25rem 1.75rem; margin-top: 0.5rem; }
.spoken code { font-size: 1.125rem; font-weight: 600; }

.plain { --tone: var(--plain); } .info { --tone: var(--info); } .good { --tone: var(--good); }
.warn { --tone: var(--warn); } .bad { --tone: var(--bad); }
.tag {
  display: inline-block; padding: 0.05rem 0.5rem; border-radius: 0.7rem; font-size: 0.75rem; font-weight: 500;
  color: var(--tone); background: color-mix(in srgb, var(--tone) 11%, transparent);
}
.digits span { display: inline-block; margin-right: 0.6ch; }
.facts { display: grid; grid-template-columns: 11rem 1fr; gap: 0.3rem 1rem; margin-top: 0.625rem; align-items: baseline; }
.facts dt { font-size: 0.875rem; }
.facts .key { font-weight: 600; }
.facts .key code { font-weight: inherit; }
.heading, .links { display: flex; flex-wrap: wrap; gap: 0.25rem 1rem; align-items: baseline; }
.heading { justify-content: space-between; }

table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: 0.625rem 1.25rem; overflow-wrap: break-word; text-align: left; vertical-align: baseline; }
thead th { font-size: 0.8125rem; font-weight: 500; color: var(--soft); background: var(--sunk); white-space: nowrap; }
tbody th { font-weight: 600; }
td code { white-space: nowrap; }
td .links { font-size: 0.8125rem; column-gap: 0.75rem; }
th small { font-size: 0.8125rem; font-weight: 400; }
th + *, td + * { padding-left: 0.5rem; }
@media (min-width: 60rem) { .number + :not(.number) { padding-left: 2.25rem; } }
tbody tr { border-top: 1px solid var(--line); }
.number { text-align: right; white-space: nowrap; }

.legend { display: flex; flex-wrap: wrap; gap: 0.25rem 1.5rem; font-size: 0.875rem; }
.legend span::before {
  content: ""; display: inline-block; width: 1.1rem; margin-right: 0.45rem; vertical-align: middle;
  border-top: 2px var(--dash, solid) var(--series);
}
.all { --series: var(--all); } .sps { --series: var(--sps); --dash: dashed; } .idps { --series: var(--idps); --dash: dotted; }
.plot { height: 11rem; margin: 1.25rem 0.4rem 1.75rem 3rem; }
svg { overflow: visible; }
svg text { fill: var(--soft); font-size: 0.75rem; }
svg line { stroke: var(--line); }
svg polyline { fill: none; stroke: var(--series); stroke-width: 2; stroke-linejoin: round; vector-effect: non-scaling-stroke; }
polyline.sps { stroke-dasharray: 6 3; } polyline.idps { stroke-dasharray: 2 3; }
svg polygon { fill: var(--all); opacity: 0.06; }
svg circle { fill: var(--series); stroke: var(--card); stroke-width: 1.5; }

.controls { display: flex; flex-wrap: wrap; align-items: center; gap: 0.5rem 0.75rem; padding: 0.75rem 1.25rem; background: var(--sunk); }
.controls input {
  flex: 0 1 22rem; min-width: 0; padding: 0.35rem 0.7rem; background: var(--card); border: 1px solid var(--edge);
  border-radius: 0.4rem;
}
.controls input::placeholder { color: var(--soft); }
.controls p { margin-left: auto; font-size: 0.8125rem; color: var(--soft); }
.filters { display: flex; flex-wrap: wrap; gap: 0.375rem; }
.filters button { padding: 0.2rem 0.7rem; font-size: 0.8125rem; background: var(--card); border: 1px solid var(--line); border-radius: 1rem; }
.filters button:focus-visible { outline-offset: 1px; }
.filters [aria-pressed=true] { background: var(--ink); border-color: var(--ink); color: var(--card); }
.rows { list-style: none; padding: 0; }
.rows > li, .more, .empty { border-top: 1px solid var(--line); }
.row { position: relative; display: flex; align-items: baseline; gap: 0.2rem 1.25rem; padding: 0.55rem 1.25rem; overflow: hidden; }
summary.row { padding-left: 2.4rem; }
summary.row:hover, .more:hover { background: var(--sunk); }
summary.row::-webkit-details-marker { display: none; }
summary.row::before {
  content: ""; position: absolute; left: 1.25rem; top: 1.05rem; width: 0.42rem; height: 0.42rem; rotate: -45deg;
  border: solid var(--soft); border-width: 0 1.5px 1.5px 0;
}
[open] > summary.row::before { rotate: 45deg; }
.rows:has(> li > details) > li > div.row { padding-left: 2.4rem; }
.words { flex: 1 1 0; min-width: 0; }
.title, .words code { display: block; }
.title { font-weight: 500; }
.words code { color: var(--soft); font-size: 0.75rem; }
.notes { display: flex; flex-wrap: wrap; justify-content: flex-end; align-items: baseline; gap: 0.25rem 0.375rem; max-width: 45%; }
.aside { font-size: 0.8125rem; margin-right: 0.375rem; }
.inner { margin: 0 0 0.6rem 1.45rem; border-left: 2px solid var(--line); font-size: 0.875rem; }
.inner .rows > li, .inner .more { border-top: 0; }
.inner div.row { padding-block: 0.25rem; }
.inner div.row .title { font-weight: 400; }
.more { display: block; width: 100%; padding: 0.6rem 1.25rem; font-size: 0.875rem; color: var(--info); background: none; border-width: 1px 0 0; border-color: var(--line); }
.inner .more { text-align: left; }
.empty { padding: 1.25rem; }

@media (max-width: 46rem) {
  .column { padding-inline: 0.875rem; }
  header { padding-top: 1.75rem; }
  .tiles { grid-template-columns: 1fr 1fr; }
  .tiles > div, .padded, .controls, div.row { padding-inline: 0.875rem; }
  .tiles .value { font-size: 1.2rem; }
  .facts { grid-template-columns: 1fr; gap: 0; }
  .facts dd + dt { margin-top: 0.5rem; }
  .controls input { flex-basis: 100%; font-size: 1rem; }
  .row { flex-direction: column; align-items: stretch; }
  .words { flex: none; }
  .notes { max-width: none; justify-content: flex-start; }
  .aside { order: 1; }
  thead { position: absolute; clip-path: inset(50%); height: 1px; width: 1px; overflow: hidden; }
  tbody tr { display: flex; flex-wrap: wrap; gap: 0.25rem 1.25rem; padding: 0.75rem 0.875rem; }
  tbody tr:first-child { border-top: 0; }
  tbody th, td { padding: 0; overflow-wrap: anywhere; }
  tbody th { flex-basis: 100%; }
  td:empty { display: none; }
  td::before { content: attr(data-label); display: block; font-size: 0.75rem; color: var(--soft); }
  .number { text-align: left; }
}
@media print {
  body { background: none; }
  header, .kind, .subtitle { background: none; color: inherit; }
  nav, .controls input, .filters { display: none; }
}
`;
