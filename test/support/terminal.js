import { execute } from './cli.js';

const DRIVER = `
import fcntl, json, os, pty, re, struct, sys, termios
answers = json.loads(sys.stdin.read())
pid, terminal = pty.fork()
if pid == 0:
    fcntl.ioctl(0, termios.TIOCSWINSZ, struct.pack('HHHH', 24, 80, 0, 0))
    os.execvp(sys.argv[1], sys.argv[1:])
shown, seen = b'', 0
try:
    while chunk := os.read(terminal, 4096):
        shown += chunk
        prompt = answers and re.search(answers[0][0].encode(), shown[seen:])
        if prompt:
            seen = len(shown)
            reply = answers.pop(0)[1]
            os.write(terminal, (reply[prompt.group(1).decode()] if isinstance(reply, dict) else reply).encode())
except OSError:
    pass
sys.stdout.buffer.write(shown)
sys.exit(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))
`;

/**
 * Runs a command on a real pseudo-terminal of 80 by 24, whose whole output is `stdout`. Each answer is a pattern to
 * wait for and what to type then: a string, or an object to look the pattern's first group up in.
 */
export function atTerminal(command, answers, options) {
  return execute('python3', ['-c', DRIVER, ...command], {
    ...options,
    input: JSON.stringify(answers),
  });
}
