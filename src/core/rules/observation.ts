import { shortened } from '../base/text.js';
import { roleOf } from '../entities/entity.js';
import type { ElementView } from './element-view.js';

export const MOST_PER_RULE = 20;
const LONGEST_MESSAGE = 800;

/** What a rule saw. It has no severity: that is for `judge` to say. */
export interface Observation {
  readonly rule: string;
  readonly line: number;
  readonly message: string;
}

export interface Problem extends Omit<Observation, 'rule'> {
  /** The element at fault. */
  readonly part?: ElementView;
}

/** Adds the `count`th problem of one rule in one entity, up to a limit. */
export function note(found: Observation[], rule: string, problem: Problem, count: number): void {
  if (count > MOST_PER_RULE + 1) return;
  const message =
    count <= MOST_PER_RULE
      ? shortened(placeOf(problem) + problem.message, LONGEST_MESSAGE)
      : `There are more like these; the first ${MOST_PER_RULE} are listed.`;
  found.push({ rule, line: problem.line, message });
}

/** Names the role and the key where the line does not tell them, as in a file of one line. */
function placeOf({ part }: Problem): string {
  const path: ElementView[] = [];
  for (let step = part; step; step = step.parent) path.unshift(step);
  const [root, role, key] = path;
  if (!root || !role || !roleOf(role.element) || !part?.element.line) return '';
  if (part.line !== (part === role ? root : role).line) return '';
  if (key?.name !== 'md:KeyDescriptor') return `In ${numbered(role)}: `;
  const use = key.attribute('use');
  return `In ${numbered(key)}${use ? ` (${shortened(use, 20)})` : ''} of ${numbered(role)}: `;
}

function numbered(part: ElementView): string {
  const namesakes = part.parent?.named(part.name) ?? [];
  const number = namesakes.indexOf(part) + 1;
  return namesakes.length > 1 && number > 0 ? `${part.label} ${number}` : part.label;
}
