import type { Approving } from '../signer/review/approvals.js';
import { defineCommand } from './command.js';
import { REQUEST } from './options.js';
import { codeLine, labelled } from './review-lines.js';

export const approveCommand = defineCommand({
  usage: 'approve <request>',
  describe: "Add one officer's approval to a request",
  options: {
    ...REQUEST,
    identity: { type: 'string', demandOption: true, describe: "The officer's SSH key" },
  },
  examples: [['approve request --identity ~/.ssh/id_ed25519_sk', 'Approve with a hardware key']],
  async run({ request, identity, json }, { terminal }) {
    const { approveRequest } = await import('../signer/review/approvals.js');
    // The officer sees what they approve before the key asks for its passphrase or a touch.
    const onRequest = ({ publisher, createdAt, aggregates, code }: Approving): void => {
      const counts = aggregates.map(({ name, entities }) => `${name} ${entities}`).join(', ');
      if (!json)
        terminal.out([
          labelled('Request', `${publisher}, made ${createdAt}`),
          labelled('Entities', counts),
          codeLine(code),
        ]);
    };
    const approval = approveRequest({
      request,
      identity,
      interactive: terminal.interactive,
      onRequest,
    });
    return { data: approval, lines: [{ text: `Approved, in ${approval.file}`, tone: 'good' }] };
  },
});
