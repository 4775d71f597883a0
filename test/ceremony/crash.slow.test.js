import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, readdirSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { federationStatus, verifyJournal } from '../../dist/index.js';
import { execute, MAIN } from '../support/cli.js';
import { sp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { seededNumbers } from '../support/random.js';
import { scratch } from '../support/scratch.js';

const KILL_AT = new URL('./kill-at.js', import.meta.url).href;
const COMMANDS = {
  sign: ['sign', 'request', '--out', 'response.json', '--yes'],
  release: ['release', 'request', 'response.json'],
};
const LEAST_KILLS = { sign: 40, release: 70 };

/** Killed at every one of its changes to the disk, and then at seeded times. */
test.each(['sign', 'release'])(
  '%s can be killed at any moment, and run again',
  { timeout: 900_000 },
  async (step) => {
    const it = await federation({
      configuration: { gzip: true, mdq: { aggregate: 'all' }, keepReleases: 2 },
    });
    await it.publish();
    await it.publish();
    const options = { cwd: it.folder, env: { ...it.token.env, NODE_V8_COVERAGE: '' } };
    const preloaded = (env) =>
      execute(process.execPath, ['--import', KILL_AT, MAIN, ...COMMANDS[step]], {
        ...options,
        env: { ...options.env, ...env },
      });
    let round = 0;
    const survive = async (kill) => {
      const before = it.published();
      const label = `round${++round}`;
      it.register({ 'sp.xml': sp('library', { name: label }) });
      await it.build();
      if (step === 'release') await it.sign();
      const outcome = await kill();
      const actions = async () => (await federationStatus(it.options)).actions;
      expect(
        (await actions()).filter((one) => !one.includes('It was killed')),
        label,
      ).toEqual([]);
      expect(it.published() === before || it.published().includes(label), label).toBe(true);
      verifyJournal({ ...it.options, release: it.path('aggregates/current') });
      if (step === 'sign') await it.sign({ first: false });
      await it.release();
      expect(it.published()).toContain(label);
      expect(await actions(), label).toEqual([]);
      return outcome;
    };

    const start = performance.now();
    const changes = Number(/changes: (\d+)/.exec((await survive(preloaded)).stderr)[1]);
    const lifetime = Math.ceil(performance.now() - start);
    let killed = 0;
    for (let at = 1; at <= changes; at++)
      if ((await survive(() => preloaded({ KILL_AT: at }))).signal === 'SIGKILL') killed++;
    expect(killed).toBe(changes);
    // SoftHSM rewrites its own file in place at each login, and does not survive a kill just then.
    const [tokens, spare] = [join(dirname(it.token.env.SOFTHSM2_CONF), 'tokens'), scratch()];
    cpSync(tokens, spare, { recursive: true });
    for (const share of seededNumbers(500, 1000)) {
      if (killed >= LEAST_KILLS[step]) break;
      await survive(async () => {
        const child = spawn(process.execPath, [MAIN, ...COMMANDS[step]], {
          ...options,
          env: { ...process.env, ...options.env },
          stdio: 'ignore',
        });
        const timer = setTimeout(() => child.kill('SIGKILL'), (lifetime * share) / 1000);
        if ((await once(child, 'exit'))[1] === 'SIGKILL') killed++;
        clearTimeout(timer);
        rmSync(tokens, { recursive: true });
        cpSync(spare, tokens, { recursive: true });
      });
    }
    expect(killed).toBeGreaterThanOrEqual(LEAST_KILLS[step]);
    for (const folder of ['ceremony', 'aggregates', 'aggregates/releases']) {
      expect(readdirSync(it.path(folder)).filter((name) => name.startsWith('.'))).toEqual([]);
    }
  },
);
