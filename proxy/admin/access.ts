import { createHash, timingSafeEqual } from 'node:crypto';
import { isIP } from 'node:net';
import { hostname } from 'node:os';

/** Names that nobody can register, and so cannot point at this machine from outside. */
const PRIVATE_NAME = /^[^.]+$|\.(localhost|local|internal|svc|home\.arpa)$/;

const digest = (bytes: Buffer): Buffer => createHash('sha256').update(bytes).digest();

/** Takes the token as a bearer token, or as the password of Basic authentication, which a browser can ask for. */
export function holdsToken(authorization: string | undefined, token: string): boolean {
  const [, scheme = '', credentials = ''] = /^(bearer|basic) +(.+)$/i.exec(authorization ?? '') ?? [];
  const isBasic = scheme.toLowerCase() === 'basic';
  const bytes = Buffer.from(credentials, isBasic ? 'base64' : 'latin1');
  const given = isBasic ? bytes.subarray(bytes.indexOf(':') + 1) : bytes;
  // A token from a file or a Kubernetes secret often ends in a newline, which no header can carry.
  return given.length > 0 && timingSafeEqual(digest(given), digest(Buffer.from(token.trim())));
}

/**
 * A web page can read from this server by pointing its own DNS name at it (DNS rebinding). Its requests then carry that
 * name in their Host header.
 */
export function isOwnHost(hostHeader: string | undefined, listenHost: string): boolean {
  if (hostHeader === undefined) return true;
  const name = /^(?:\[(.+)\]|([^:]+?)\.?)(?::\d*)?$/.exec(hostHeader.toLowerCase());
  const host = name?.[1] ?? name?.[2];
  if (host === undefined) return false;
  return (
    isIP(host) !== 0 || PRIVATE_NAME.test(host) || [listenHost, hostname()].some((own) => own.toLowerCase() === host)
  );
}
