import { existsSync, readFileSync } from 'node:fs';

const PAGE_SIZE = 3;

/** With FIXED=1, a query in fixed/ replaces the one of its name in queries/. */
function readQuery(name) {
  const folder = process.env.FIXED && existsSync(new URL(`fixed/${name}.sql`, import.meta.url)) ? 'fixed' : 'queries';
  const file = `${folder}/${name}.sql`;
  // A sqlcommenter tag, by which orderguard says where a query came from.
  return `${readFileSync(new URL(file, import.meta.url), 'utf8')} /*file='${encodeURIComponent(file)}'*/`;
}

export class Helpdesk {
  constructor(database) {
    this.database = database;
  }

  async #rows(name, ...values) {
    return (await this.database.query(readQuery(name), values)).rows;
  }

  async addAgent(email) {
    const [{ id }] = await this.#rows('add-agent', email);
    return id;
  }

  async open(subject) {
    const [{ id }] = await this.#rows('open-ticket', subject);
    return id;
  }

  /** One statement, so every ticket gets the same created_at. */
  async importMailbox(subjects) {
    await this.#rows('import-tickets', subjects);
  }

  async inbox(page) {
    const tickets = await this.#rows('inbox-page', PAGE_SIZE, (page - 1) * PAGE_SIZE);
    return tickets.map((ticket) => ticket.subject);
  }

  /** Gives the agent the ticket that has waited longest. */
  async takeNext(email) {
    const [agent] = await this.#rows('find-agent', email);
    if (!agent) throw new Error(`no agent has the address ${email}`);
    const [ticket] = await this.#rows('oldest-unassigned');
    if (ticket) await this.#rows('assign', ticket.id, agent.id);
    return ticket?.subject;
  }

  async reply(ticketId, body) {
    await this.#rows('add-message', ticketId, body);
  }

  async transcript(ticketId) {
    const [{ transcript }] = await this.#rows('transcript', ticketId);
    return transcript;
  }

  async search(word) {
    return new Set((await this.#rows('search', word)).map((ticket) => ticket.subject));
  }

  async workload() {
    return Object.fromEntries((await this.#rows('workload')).map(({ email, tickets }) => [email, tickets]));
  }
}
