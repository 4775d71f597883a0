// Preloaded into the command: at its end, writes every script and built-in module that it has loaded to LOADED_TO.
import { writeFileSync } from 'node:fs';
import { Session } from 'node:inspector';

// The inspector brings some built-in modules of its own, which are no part of what the command asks for.
const before = new Set(process.moduleLoadList);
const urls = [];
const session = new Session();
session.connect();
session.on('Debugger.scriptParsed', ({ params }) => urls.push(params.url));
session.post('Debugger.enable');

process.on('exit', () => {
  const builtIn = process.moduleLoadList
    .filter((name) => !before.has(name))
    .map((name) => name.replace('NativeModule ', ''));
  const { sharedObjects } = process.report.getReport();
  writeFileSync(process.env.LOADED_TO, JSON.stringify({ urls, builtIn, sharedObjects }));
});
