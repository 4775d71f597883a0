#!/usr/bin/env node
import { runProgram } from './program.js';

// A reader such as `head` may stop early; that is no failure of ours.
for (const stream of [process.stdout, process.stderr]) {
  stream.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') process.exit(3);
  });
}

process.exitCode = await runProgram(process.argv.slice(2), process.env);
