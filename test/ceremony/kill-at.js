// Preloaded into the command: kills it with SIGKILL just before its Nth change to the disk, or halfway through a write.
// With no KILL_AT, it prints how many changes there were.
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';

let count = 0;
for (const name of [
  'writeFileSync',
  'appendFileSync',
  'renameSync',
  'symlinkSync',
  'mkdirSync',
  'rmSync',
  'fsyncSync',
]) {
  const real = fs[name];
  fs[name] = (...args) => {
    if (++count === Number(process.env.KILL_AT)) {
      if (name.endsWith('FileSync')) real(args[0], args[1].slice(0, args[1].length >> 1), args[2]);
      process.kill(process.pid, 'SIGKILL');
    }
    return real(...args);
  };
}
syncBuiltinESMExports();
process.on('exit', () => console.error(`changes: ${count}`));
