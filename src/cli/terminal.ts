import { createInterface } from 'node:readline/promises';
import { Writable } from 'node:stream';
import { Refusal } from '../core/base/errors.js';
import { visible } from '../core/base/text.js';

export type Tone = 'bold' | 'dim' | 'good' | 'warn' | 'bad';
/** One line of output. Whatever text it holds, it is shown as one line and cannot drive the terminal. */
export type Line = string | StyledLine;

type Action = 'signed' | 'endorsed' | 'changed';

interface StyledLine {
  readonly text: string;
  readonly tone?: Tone;
  /** Left for the terminal to wrap, so that it can be copied. Never for a registrant's text. */
  readonly whole?: boolean;
}

const COLOURS: Readonly<Record<Tone, number>> = { bold: 1, dim: 2, good: 32, warn: 33, bad: 31 };
const CLEAR_LINE = '\r\u001b[K';
const CONTINUATION = '      ↳ ';

export class Terminal {
  readonly #env: NodeJS.ProcessEnv;
  #progressShown = false;

  constructor(env: NodeJS.ProcessEnv) {
    this.#env = env;
  }

  /** Whether a person can be asked something. */
  get interactive(): boolean {
    return Boolean(process.stdin.isTTY && process.stderr.isTTY);
  }

  requirePerson(action: Action): void {
    const message = `There is no terminal to confirm on, so nothing was ${action}. Run it in one, or give --yes.`;
    if (!this.interactive) throw new Refusal('not-confirmed', message);
  }

  /** The command's result. */
  out(lines: Iterable<Line>): void {
    this.#print(process.stdout, lines);
  }

  raw(text: string): void {
    this.#clearProgress();
    process.stdout.write(text);
  }

  /** Everything else: warnings, errors, and what is shown before a question. */
  err(lines: Iterable<Line>): void {
    this.#print(process.stderr, lines);
  }

  progress(message: string): void {
    if (!process.stderr.isTTY || this.#env.TERM === 'dumb') return;
    process.stderr.write(
      `${CLEAR_LINE}${visible(message).slice(0, (process.stderr.columns || 80) - 1)}`,
    );
    this.#progressShown = true;
  }

  /** `action` is what does not happen if the person cancels. */
  ask(question: string, action?: Action): Promise<string> {
    return this.#question(question, process.stderr, action);
  }

  /** Asks without echo. */
  async askSecret(question: string): Promise<string> {
    const answer = this.#question('', new Writable({ write: (_chunk, _encoding, done) => done() }));
    // The prompt comes after echo is off, so that an answer typed at once is not shown.
    process.stderr.write(visible(question));
    try {
      return await answer;
    } finally {
      process.stderr.write('\n');
    }
  }

  async #question(
    question: string,
    output: NodeJS.WritableStream,
    action: Action = 'signed',
  ): Promise<string> {
    this.#clearProgress();
    const reader = createInterface({
      input: process.stdin,
      output,
      terminal: true,
      historySize: 0,
    });
    try {
      return await new Promise((resolve, reject) => {
        const cancel = (): void =>
          reject(new Refusal('not-confirmed', `Cancelled at the prompt. Nothing was ${action}.`));
        reader.once('close', cancel).question(visible(question)).then(resolve, cancel);
      });
    } finally {
      reader.close();
    }
  }

  #print(stream: NodeJS.WriteStream, lines: Iterable<Line>): void {
    this.#clearProgress();
    const colour = stream.isTTY && !this.#env.NO_COLOR && this.#env.TERM !== 'dumb';
    let output = '';
    for (const line of lines) {
      const {
        text: given,
        tone,
        whole,
      }: StyledLine = typeof line === 'string' ? { text: line } : line;
      const text =
        stream.isTTY && !whole ? wrapped(visible(given), stream.columns || 80) : visible(given);
      output += colour && tone ? `\u001b[${COLOURS[tone]}m${text}\u001b[0m\n` : `${text}\n`;
    }
    stream.write(output);
  }

  #clearProgress(): void {
    if (this.#progressShown) process.stderr.write(CLEAR_LINE);
    this.#progressShown = false;
  }
}

/** Left to the terminal, a name padded with spaces would wrap into what looks like a line of ours. */
export function wrapped(text: string, columns: number): string {
  const rows: string[] = [];
  let row = '';
  for (const word of text.split(/(?<= )/)) {
    if (widthOf(row + word.trimEnd()) > columns && widthOf(word) < columns / 2) {
      rows.push(row);
      row = CONTINUATION;
    }
    for (const character of word) {
      if (widthOf(row + character) > columns) {
        if (character === ' ') continue;
        rows.push(row);
        row = CONTINUATION;
      }
      row += character;
    }
  }
  return [...rows, row].join('\n');
}

/** At least the cells that the text takes: any character beyond the narrow scripts counts as two. */
function widthOf(text: string): number {
  return text.length + (text.match(/[\u1100-\ud7ff\ue000-\uffff]/g)?.length ?? 0);
}
