import type { Duplex } from 'node:stream';
import type { Guard } from '../guard/contract.js';
import { NO_BYTES } from '../wire/collector.js';
import { Conversation } from '../wire/conversation.js';
import type { ConversationHooks } from '../wire/hooks.js';

type Done = (error?: Error | null) => void;

export interface TapOptions {
  readonly guard: Guard;
  readonly hooks?: Omit<ConversationHooks, 'failed'>;
  /** For a connection that has logged in already: its start-up parameters, and the server's answer to them. */
  readonly login?: { readonly parameters: Readonly<Record<string, string>>; readonly answer: Buffer };
}

/**
 * Runs a conversation inside a driver's socket, between the stream's buffers and the network (or TLS). The driver keeps
 * the same object, and the stream goes on seeing to order, corking, back-pressure and `end`.
 */
export class Tap {
  readonly conversation: Conversation;
  private readonly send: (bytes: Buffer, encoding: BufferEncoding, done: Done) => void;
  /** Ends the driver's write. Until it is called, the stream keeps later ones. */
  private finishWrite: Done | undefined = undefined;
  private unsent: Buffer | undefined = undefined;
  private isSending = false;
  private isReading = false;
  private isHeld = false;
  private wantsMore: boolean | undefined = undefined;

  constructor(socket: Duplex, { guard, hooks, login }: TapOptions) {
    const push = socket.push.bind(socket);
    let isReplayingLogin = login !== undefined;
    this.send = socket._write.bind(socket);

    const conversation = (this.conversation = new Conversation({
      guard,
      startupParameters: login?.parameters,
      hooks: { ...hooks, failed: (error) => socket.destroy(error) },
      client: {
        write: (bytes) => {
          if (!isReplayingLogin) this.wantsMore = push(bytes);
          return true;
        },
        pause: () => void (this.isHeld = true),
        resume: () => {
          this.isHeld = false;
          this.flush();
        },
        end() {},
      },
      server: { write: (bytes) => this.enqueue(bytes), pause() {}, resume() {}, end() {} },
    }));
    if (login) conversation.fromServer(login.answer);
    isReplayingLogin = false;

    socket.push = (chunk: Buffer | null): boolean => {
      if (chunk === null) return push(null);
      this.wantsMore = undefined;
      conversation.fromServer(chunk);
      // A stream that is pushed nothing takes its read for unfinished, and never asks again.
      return this.wantsMore ?? push(NO_BYTES);
    };
    socket._write = (chunk: Buffer | string, encoding, done) => this.write(toBytes(chunk, encoding), done);
    socket._writev = (chunks, done) =>
      this.write(Buffer.concat(chunks.map(({ chunk, encoding }) => toBytes(chunk as Buffer, encoding))), done);
    socket.once('close', () => {
      conversation.close();
      this.unsent = undefined;
      if (!this.isSending) this.finish(new Error('the connection closed before the statement was sent'));
    });
  }

  private write(bytes: Buffer, done: Done): void {
    this.finishWrite = done;
    this.isReading = true;
    this.conversation.fromClient(bytes);
    this.isReading = false;
    this.flush();
  }

  private enqueue(bytes: Buffer): true {
    this.unsent = this.unsent ? Buffer.concat([this.unsent, bytes]) : bytes;
    this.flush();
    return true;
  }

  /** A stream takes one write at a time. */
  private flush(): void {
    const { unsent } = this;
    if (this.isSending || this.isReading) return;
    if (!unsent) return this.isHeld ? undefined : this.finish();
    this.unsent = undefined;
    this.isSending = true;
    this.send(unsent, 'buffer' as BufferEncoding, this.sent);
  }

  private readonly sent: Done = (error) => {
    this.isSending = false;
    if (error) this.finish(error);
    else this.flush();
  };

  private finish(error?: Error): void {
    const { finishWrite } = this;
    this.finishWrite = undefined;
    finishWrite?.(error);
  }
}

const toBytes = (chunk: Buffer | string, encoding: BufferEncoding): Buffer =>
  typeof chunk === 'string' ? Buffer.from(chunk, encoding) : chunk;
