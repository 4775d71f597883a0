import { counted } from '../../core/base/text.js';
import type { PastRelease } from '../../core/formats/release.js';
import type { Section } from './document.js';
import { day, figure, type Html, hour, html, moment } from './html.js';

const SERIES = [
  { style: 'all', count: 'entities', noun: 'entity' },
  { style: 'sps', count: 'sps', noun: 'service provider' },
  { style: 'idps', count: 'idps', noun: 'identity provider' },
] as const;
const MOST_DOTS = 24;

/** Entity counts, with one step to a release. There is no section before the first release. */
export function historySections(history: readonly PastRelease[]): Section[] {
  const [first] = history;
  const last = history.at(-1);
  if (!first || !last) return [];
  const lead =
    history.length === 1
      ? `Entities in the one release so far, of ${day(first.releasedAt)}.`
      : `Entities in ${counted(history.length, 'release')}, from ${figure(first.entities)} on ${day(first.releasedAt)} to ${figure(last.entities)} on ${day(last.releasedAt)}.`;
  const legend = SERIES.map(
    ({ style, count, noun }) => html`<span class="${style}">${counted(last[count], noun)}</span>`,
  );
  const body = html`<figure class="card padded"><figcaption class="legend">${legend}</figcaption>
<div class="plot"><svg width="100%" height="100%" role="img" aria-label="${lead}">${plot(history)}${dates(history)}</svg></div></figure>`;
  return [{ id: 'history', heading: 'History', lead, body }];
}

// Text and dots are placed in percentages and only the lines are stretched, so that both keep their size at any width.
function plot(history: readonly PastRelease[]): Html {
  const ticks = ticksUpTo(history.reduce((most, { entities }) => Math.max(most, entities), 1));
  const y = (count: number): string => (100 - (100 * count) / (ticks.at(-1) ?? 1)).toFixed(2);
  const x = (index: number): string => across(index, history.length);
  const points = (count: (typeof SERIES)[number]['count']): string =>
    history.map((release, index) => `${x(index)},${y(release[count])}`).join(' ');
  const grid = ticks.map(
    (tick) =>
      html`<line x2="100%" y1="${y(tick)}%" y2="${y(tick)}%"/><text x="-10" y="${y(tick)}%" dy="4" text-anchor="end">${figure(tick)}</text>`,
  );
  const lines = html`<svg viewBox="0 0 100 100" preserveAspectRatio="none"><polygon points="0,100 ${points('entities')} 100,100"/>
${SERIES.map(({ style, count }) => html`<polyline class="${style}" points="${points(count)}"/>`)}</svg>`;
  const dots = history.map(
    (release, index) =>
      (history.length <= MOST_DOTS || index === history.length - 1) &&
      SERIES.map(
        ({ style, count, noun }) =>
          html`<circle class="${style}" cx="${x(index)}%" cy="${y(release[count])}%" r="4.5"><title>${moment(release.releasedAt)}: ${counted(release[count], noun)}</title></circle>`,
      ),
  );
  return html`${grid}${history.length > 1 && lines}${dots}`;
}

function dates(history: readonly PastRelease[]): Html[] {
  const last = history.length - 1;
  const days = new Set(history.map(({ releasedAt }) => day(releasedAt)));
  const labelled = new Set([
    0,
    last > MOST_DOTS || last % 2 === 0 ? Math.floor(last / 2) : 0,
    last,
  ]);
  return [...labelled].map((index) => {
    const time = history[index]?.releasedAt ?? '';
    const anchor =
      last > 0 && index === 0 ? 'start' : last > 0 && index === last ? 'end' : 'middle';
    const label = last > 0 && days.size === 1 ? hour(time) : day(time);
    return html`<text x="${across(index, history.length)}%" y="100%" dy="22" text-anchor="${anchor}">${label}</text>`;
  });
}

function across(index: number, releases: number): string {
  return (releases === 1 ? 50 : (100 * index) / (releases - 1)).toFixed(2);
}

/** Round whole numbers from zero to the first that is at least `most`. */
function ticksUpTo(most: number): number[] {
  const magnitude = 10 ** Math.max(0, Math.floor(Math.log10(most / 5)));
  const step = magnitude * ([1, 2, 5].find((factor) => factor * magnitude * 5 >= most) ?? 10);
  return Array.from({ length: Math.ceil(most / step) + 1 }, (_, index) => index * step);
}
