// Loaded into a scorer with --import, so that the product needs no hooks for tests.
import { writeSync } from 'node:fs';
import { register } from 'node:module';

if (process.env.SWITCH_OFF) register('./switches.js', import.meta.url, { data: process.env.SWITCH_OFF });
const { Connection } = await import('../../dist/libs/kafka/kafkajs/connection.js');

/** The next mishap: `{ request, moment, action }`. */
let trap;
process.on('message', (message) => {
  trap = message;
});
process.channel.unref();

function spring(request, moment) {
  if (trap?.request !== request.name || trap.moment !== moment) return undefined;
  const { action } = trap;
  trap = undefined;
  writeSync(2, 'TRAP SPRUNG\n');
  if (action.startsWith('SIG')) process.kill(process.pid, action);
  return action;
}

const { call } = Connection.prototype;
Connection.prototype.call = async function (request, timeoutMs) {
  spring(request, 'before');
  // Unread, the reply dies with the socket, although the broker has the whole request and acts on it.
  if (spring(request, 'during')) {
    this.socket.pause();
    setTimeout(() => this.socket.destroy(), 200);
  }
  const reply = await call.call(this, request, timeoutMs);
  spring(request, 'after');
  return reply;
};
