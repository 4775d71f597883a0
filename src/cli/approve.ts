import { defineCommand } from './command.js';
import { REQUEST } from './options.js';
import { codeLine } from './review-lines.js';

export const approveCommand = defineCommand({
  usage: 'approve <request>',
  describe: "Add one officer's approval to a request",
  options: { ...REQUEST, identity: { type: 'string', demandOption: true, describe: "The officer's SSH key" } },
  examples: [['approve request --identity ~/.ssh/id_ed25519_sk', 'Approve with a hardware key']],
  async run({ request, identity }, { terminal }) {
    const { approveRequest } = await import('../ceremony/approvals.js');
    // The officer sees what they approve before the key asks for its passphrase or a touch.
    const onCode = (code: string): void => terminal.err(terminal.interactive ? [codeLine(code)] : []);
    const approval = approveRequest({ request, identity, interactive: terminal.interactive, onCode });
    return {
      data: approval,
      lines: [
        ...(terminal.interactive ? [] : [codeLine(approval.code)]),
        { text: `Approved, in ${approval.file}`, tone: 'good' },
      ],
    };
  },
});
