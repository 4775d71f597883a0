import { counted } from '../../core/base/text.js';
import { describeDuration, SECOND } from '../../core/base/time.js';
import { percentage, type Uptake, type UptakeCurve } from '../uptake/report.js';
import type { Section } from './document.js';
import { type Content, type Html, html, moment, table } from './html.js';

/** The three series of the style sheet. */
const STYLES = ['all', 'sps', 'idps'];
/** The spans of the time axis in hours. Each has a round half. */
const SPANS = [1, 4, 6, 12, 24, 48, 96, 144, 336, 672];

interface Scale {
  readonly seconds: number;
  readonly clients: number;
  /** The end of the logs. A curve stops there, since nothing is known beyond. */
  readonly until: number;
}

/** The latest releases in one large plot. */
export function curvesSection(uptake: Uptake): Section {
  const { curves, summary } = uptake;
  const section = { id: 'curves', heading: 'Uptake after a release' };
  if (summary.clients === 0) return { ...section, lead: 'No client has fetched a release.' };
  return {
    ...section,
    lead: `The share of the ${counted(summary.clients, 'client')} that had fetched a release, or a later one, by the time since it went out.`,
    body: largePlot(curves.slice(0, STYLES.length), scaleOf(uptake)),
  };
}

/** A row to a release, each with its own small plot. */
export function releasesSections(uptake: Uptake): Section[] {
  const { curves, summary } = uptake;
  if (summary.clients === 0) return [];
  const scale = scaleOf(uptake);
  const timeTo =
    (share: number) =>
    ({ points }: UptakeCurve): Content => {
      const point = points.find(([, clients]) => clients >= share * summary.clients);
      const reached = percentage(points.at(-1)?.[1] ?? 0, summary.clients);
      return point ? lengthLabel(point[0]) : html`<span class="soft">${reached} so far</span>`;
    };
  const body = table(curves, [
    { label: 'Released', cell: ({ releasedAt }) => moment(releasedAt) },
    { label: `First ${lengthLabel(scale.seconds)}`, cell: (curve) => smallPlot(curve, scale) },
    { label: 'Half after', cell: timeTo(0.5) },
    { label: '90% after', cell: timeTo(0.9) },
  ]);
  const lead = 'How long each release took to reach half of the clients, and nine in ten.';
  return [{ id: 'releases', heading: 'Each release', lead, body }];
}

function scaleOf({ curves, summary, logs }: Uptake): Scale {
  return { seconds: spanFor(curves), clients: summary.clients, until: Date.parse(logs.until) };
}

/** Wide enough for nine tenths of the rise of most curves. A few late clients would flatten the rest. */
function spanFor(curves: readonly UptakeCurve[]): number {
  const rises = curves
    .map(({ points }) => points[Math.ceil(0.9 * points.length) - 1]?.[0] ?? 0)
    .sort((a, b) => a - b);
  const rise = rises[Math.floor(0.75 * rises.length)] ?? 0;
  return 3600 * (SPANS.find((hours) => hours * 3600 >= rise) ?? Math.max(...SPANS));
}

function lengthLabel(seconds: number): string {
  return describeDuration(seconds * SECOND);
}

/** Steps in a box of 100 by 100. */
function steps({ points, releasedAt }: UptakeCurve, scale: Scale): [number, number][] {
  const known = Math.max(0, (scale.until - Date.parse(releasedAt)) / SECOND);
  const x = (seconds: number): number => (100 * seconds) / scale.seconds;
  const corners: [number, number][] = [[0, 100]];
  let y = 100;
  for (const [seconds, clients] of points.filter(([after]) => after <= scale.seconds)) {
    corners.push([x(seconds), y]);
    y = 100 - (100 * clients) / scale.clients;
    corners.push([x(seconds), y]);
  }
  return [...corners, [Math.max(corners.at(-1)?.[0] ?? 0, Math.min(100, x(known))), y]];
}

function line(curve: UptakeCurve, scale: Scale, style: string): Html {
  const points = steps(curve, scale).map((corner) => corner.map((at) => at.toFixed(2)).join());
  return html`<polyline class="${style}" points="${points.join(' ')}"/>`;
}

function smallPlot(curve: UptakeCurve, scale: Scale): Html {
  return html`<svg width="88" height="18" viewBox="0 0 100 100" preserveAspectRatio="none" aria-hidden="true">
<polygon points="0,0 100,0 100,100 0,100"/>${line(curve, scale, 'all')}</svg>`;
}

function largePlot(curves: readonly UptakeCurve[], scale: Scale): Html {
  const legend = curves.map(
    ({ releasedAt }, index) =>
      html`<span class="${STYLES[index]}">${moment(releasedAt)}${index === 0 && ' (current)'}</span>`,
  );
  const grid = [0, 25, 50, 75, 100].map(
    (y) =>
      html`<line x2="100%" y1="${y}%" y2="${y}%"/><text x="-10" y="${y}%" dy="4" text-anchor="end">${100 - y}%</text>`,
  );
  const times = ['start', 'middle', 'end'].map(
    (anchor, half) =>
      html`<text x="${50 * half}%" y="100%" dy="22" text-anchor="${anchor}">${half === 0 ? 'Release' : lengthLabel((half * scale.seconds) / 2)}</text>`,
  );
  const lines = curves.map((curve, index) => line(curve, scale, STYLES[index] ?? '')).reverse();
  return html`<figure class="card padded"><figcaption class="legend">${legend}</figcaption>
<div class="plot"><svg width="100%" height="100%" role="img" aria-label="The uptake of the latest releases. The table of releases has the figures.">${grid}${times}
<svg viewBox="0 0 100 100" preserveAspectRatio="none">${lines}</svg></svg></div></figure>`;
}
