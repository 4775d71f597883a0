import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';

/** Runs a program to its end in `cwd`: its whole time in seconds, its peak memory in MiB, and what it printed. */
export function measure(cwd, program, ...args) {
  const report = join(cwd, 'peak');
  const start = performance.now();
  const result = spawnSync('/usr/bin/time', ['-f', '%M', '-o', report, program, ...args], {
    cwd,
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
  });
  const seconds = (performance.now() - start) / 1000;
  if (result.status !== 0)
    throw new Error(
      `${program} ${args.join(' ')} failed: ${result.error ?? result.stderr.slice(-2000)}`,
    );
  return { seconds, mib: Number(readFileSync(report, 'utf8')) / 1024, stdout: result.stdout };
}

function median(numbers) {
  const sorted = numbers.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export class Results {
  #rows = new Map();

  /** `against` names the row that this one's time is divided by. */
  add(name, sample, against) {
    if (!this.#rows.has(name)) this.#rows.set(name, { against, samples: [] });
    this.#rows.get(name).samples.push(sample);
    console.error(`${name}: ${sample.seconds.toFixed(2)} s`);
    return sample;
  }

  table() {
    const all = (name, figure) => this.#rows.get(name).samples.map((sample) => sample[figure]);
    const rows = [...this.#rows].map(([name, { against }]) => {
      const times = all(name, 'seconds');
      const ratio = against && (median(times) / median(all(against, 'seconds'))).toPrecision(3);
      return [
        name,
        median(times).toFixed(2),
        `${Math.min(...times).toFixed(2)}–${Math.max(...times).toFixed(2)}`,
        median(all(name, 'mib')).toFixed(0),
        against ? `${ratio} × ${against}` : '',
      ];
    });
    const head = ['Step', 'Seconds', 'Range', 'Peak MiB', 'Time against'];
    return [head, head.map(() => '---'), ...rows]
      .map((cells) => `| ${cells.join(' | ')} |`)
      .join('\n');
  }
}
