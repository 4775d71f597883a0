// Reads the declarations that the compiler wrote. It starts every statement at the left margin.
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ROOT } from '../support/scratch.js';

const COMMENT = /\/\*\*[\s\S]*?\*\//g;
const STATEMENT = /^(\/\*\*(?:(?!\*\/)[\s\S])*\*\/\n)?([a-z].*(?:\n[ }\])].*)*)/gm;
/** The comment on a member of a union, which the compiler also puts at the margin. */
const ON_MEMBER = /\n\/\*\*(?:(?!\*\/)[\s\S])*\*\/\n(?= \| |')/g;
const DECLARATION =
  /^(?:export )?(?:declare )?(?:abstract )?(function|class|const|interface|type) (\w+)/;
const FROM_FILE = /^(?:import|export) (?:type )?\{([^}]*)\} from '(\.[^']+)'/;

const declarationFile = (from, target) => join(dirname(from), target.replace(/\.js$/, '.d.ts'));
const modules = new Map();

/** What each name in a file stands for: a declaration of its own, or a name in another file. */
function namesIn(file) {
  if (modules.has(file)) return modules.get(file);
  const names = new Map();
  const source = readFileSync(file, 'utf8').replace(ON_MEMBER, ' ');
  for (const [, comment = '', statement] of source.matchAll(STATEMENT)) {
    const [, list, target] = FROM_FILE.exec(statement) ?? [];
    for (const [, name, alias] of list?.matchAll(/(?:type )?(\w+)(?: as (\w+))?/g) ?? []) {
      names.set(alias ?? name, { name, from: declarationFile(file, target) });
    }
    const [, kind, name] = DECLARATION.exec(statement) ?? [];
    if (!name) continue;
    const overloaded = names.get(name);
    const text = `${overloaded?.text ?? ''}${statement.replace(COMMENT, '')}`;
    names.set(name, { file, name, kind, comment: overloaded?.comment || comment, text });
  }
  modules.set(file, names);
  return names;
}

function resolve(file, name) {
  const found = namesIn(file).get(name);
  return found?.from ? resolve(found.from, found.name) : found;
}

/** Every declaration that an entry point exports. */
export function exportedFrom(index = join(ROOT, 'dist/index.d.ts')) {
  return [...namesIn(index).keys()].map((name) => resolve(index, name));
}

/** `Pick<Type, 'a' | 'b'>` shows a caller those members, and nothing else of the type. */
function picked(file, name, members) {
  const whole = resolve(file, name);
  if (whole?.kind !== 'interface') return whole ? [whole] : [];
  const found = members.match(/\w+/g).map((member) => {
    const pattern = `^ {4}(?:readonly )?${member}\\b.*(?:\\n {4}[ }].*)*`;
    return new RegExp(pattern, 'm').exec(whole.text)?.[0];
  });
  return found.every(Boolean) ? usedBy({ file: whole.file, text: found.join('\n') }) : [whole];
}

function usedBy({ file, text }) {
  const used = [];
  const rest = text
    .replace(/import\(["'](\.[^"']+)["']\)\.(\w+)/g, (_, target, name) => {
      used.push(resolve(declarationFile(file, target), name));
      return '';
    })
    .replace(/Pick<(\w+)(?:<never>)?, ([^>]*)>/g, (_, name, members) => {
      used.push(...picked(file, name, members));
      return '';
    })
    .replace(/'[^']*'|"[^"]*"/g, '');
  for (const word of rest.match(/\b[A-Z]\w*/g) ?? []) used.push(resolve(file, word));
  return used.filter((other) => other && other.text !== text);
}

/** A base that its own file keeps private only lends its members to the type that extends it. */
const isPrivateBase = (used, user) =>
  !used.text.startsWith('export') && user.text.split('{')[0].includes(` extends ${used.name}`);

/** The types that the exports use, directly or through other types, and that are not exported. */
export function unexportedTypes(index) {
  const exported = new Set(exportedFrom(index));
  const reached = new Set(exported);
  const missing = new Set();
  for (const user of reached) {
    for (const used of usedBy(user)) {
      reached.add(used);
      if (!exported.has(used) && used.kind !== 'const' && !isPrivateBase(used, user)) {
        missing.add(used);
      }
    }
  }
  return [...missing];
}
