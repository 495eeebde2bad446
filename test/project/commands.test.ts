import type { Command } from 'commander';
import { expect, test } from 'vitest';
import { createProgram } from '../../services/cli/program.ts';

function helpOf(command: Command): string[] {
  command.configureHelp({ helpWidth: 120 });
  return [command.helpInformation(), ...command.commands.flatMap(helpOf)];
}

test('the commands and flags are as released', async () => {
  await expect(helpOf(createProgram()).join('\n\n')).toMatchFileSnapshot('snapshots/commands.txt');
});
