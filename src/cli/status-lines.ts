import { counted } from '../core/base/text.js';
import { describeDuration, formatTime } from '../core/base/time.js';
import { describeSize } from '../online/status/disk.js';
import type { Disk, Status } from '../online/status/status.js';
import { labelled } from './review-lines.js';
import type { Line } from './terminal.js';
import { listOf, summaryLines } from './uptake-lines.js';

export function statusLines(status: Status): Line[] {
  const { now, release, feeds, rollover, lapsingWaivers, disk, uptake, actions } = status;
  const from = (time: string): string => {
    const ahead = Date.parse(time) - Date.parse(now);
    return `${formatTime(time)} (${ahead > 0 ? `in ${describeDuration(ahead)}` : `${describeDuration(ahead)} ago`})`;
  };
  return [
    ...(release
      ? [
          labelled('Release', `${release.id}, ${release.verified ? 'verified' : 'NOT SOUND'}`),
          labelled(
            'Entities',
            release.aggregates.map(({ name, entities }) => `${name} ${entities}`).join(', '),
          ),
          labelled('Expires', from(release.validUntil)),
          ...release.expiries
            .slice(0, -1)
            .map(({ what, validUntil }) => labelled('', `${what}: ${from(validUntil)}`)),
        ]
      : []),
    ...feeds.map(({ name, checkedAt }) =>
      labelled('Feed', `${name}, ${checkedAt ? `confirmed ${from(checkedAt)}` : 'never fetched'}`),
    ),
    labelled(
      'Rollover',
      rollover.flagDay ? `${rollover.stage}; Flag Day ${from(rollover.flagDay)}` : 'none planned',
    ),
    labelled('Waivers', `${counted(lapsingWaivers.length, 'waiver')} about to lapse`),
    ...(disk ? [diskLine(disk)] : []),
    ...(uptake ? [...summaryLines(uptake), ...listOf(uptake.behind)] : []),
    ...(actions.length === 0 ? [{ text: 'Nothing needs doing.', tone: 'good' } as const] : []),
  ];
}

function diskLine({ freeBytes, bytesPerRelease }: Disk): string {
  return labelled(
    'Disk',
    `${describeSize(freeBytes)} free; a release adds ${describeSize(bytesPerRelease)}`,
  );
}
