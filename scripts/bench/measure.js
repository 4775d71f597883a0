import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';

// The kernel adds what a child has read to its parent's count.
export const TIMED = `/usr/bin/time -f '%e %M %U %S' -o "$0" "$@" && sed -n 's/^rchar://p' /proc/$$/io >>"$0"`;

/**
 * Runs a program to its end in `cwd`: its wall and CPU seconds, its peak memory in MiB, the MB that it
 * read, and what it printed.
 */
export function measure(cwd, program, ...args) {
  const report = join(cwd, 'usage');
  const start = performance.now();
  const result = spawnSync('sh', ['-c', TIMED, report, program, ...args], {
    cwd,
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
  });
  const seconds = (performance.now() - start) / 1000;
  if (result.status !== 0) {
    const reason = result.error ?? result.stdout.slice(-1000) + result.stderr.slice(-2000);
    throw new Error(`${program} ${args.join(' ')} failed: ${reason}`);
  }
  return { ...usageIn(report), seconds, stdout: result.stdout };
}

/** Reads what the script `TIMED` has written. */
export function usageIn(report) {
  const [seconds, kib, user, system, bytes] = readFileSync(report, 'utf8').split(/\s+/).map(Number);
  return { seconds, cpu: user + system, mib: kib / 1024, read: bytes / 1e6 };
}

/** Programs that ran one after another, as one sample. */
export function inSequence(samples) {
  const sum = (figure) => samples.reduce((total, sample) => total + sample[figure], 0);
  return {
    seconds: sum('seconds'),
    cpu: sum('cpu'),
    read: sum('read'),
    mib: Math.max(...samples.map(({ mib }) => mib)),
  };
}

function median(numbers) {
  const sorted = numbers.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export class Results {
  #rows = new Map();

  /** `against` names the row that this one's time is divided by, if that is measured too. */
  add(name, sample, against) {
    if (!this.#rows.has(name)) this.#rows.set(name, { against, samples: [] });
    this.#rows.get(name).samples.push(sample);
    console.error(
      `${name}: ${sample.seconds.toFixed(2)} s, CPU ${sample.cpu.toFixed(2)} s, ${sample.mib.toFixed(0)} MiB`,
    );
    return sample;
  }

  table() {
    const all = (name, figure) => this.#rows.get(name).samples.map((sample) => sample[figure]);
    const rows = [...this.#rows].map(([name, { against }]) => {
      const times = all(name, 'seconds');
      const ratio = this.#rows.has(against) && median(times) / median(all(against, 'seconds'));
      return [
        name,
        median(times).toFixed(2),
        `${Math.min(...times).toFixed(2)}–${Math.max(...times).toFixed(2)}`,
        median(all(name, 'cpu')).toFixed(2),
        median(all(name, 'mib')).toFixed(0),
        median(all(name, 'read')).toFixed(0),
        ratio ? ratio.toFixed(2) : '',
        ratio ? against : '',
      ];
    });
    const head = [
      'Step',
      'Seconds',
      'Range',
      'CPU seconds',
      'Peak MiB',
      'MB read',
      'Ratio',
      'Compared with',
    ];
    return [head, head.map(() => '---'), ...rows]
      .map((cells) => `| ${cells.join(' | ')} |`)
      .join('\n');
  }
}
