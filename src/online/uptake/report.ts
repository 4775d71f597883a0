/** Rounded down, so that 100% means every client. */
export function percentage(part: number, whole: number): string {
  return `${whole === 0 ? 0 : Math.floor((100 * part) / whole)}%`;
}

/** "north (192.0.2.1)", or the address alone. */
export function clientName({ member, address }: LoggedClient): string {
  return member === null ? address : `${member} (${address})`;
}

/** Whether a client downloads whole aggregates, or asks for single entities. */
export type ClientKind = 'aggregate' | 'mdq';

/** One program at one address, as access logs show it. Every text here came from a log. */
export interface LoggedClient {
  readonly address: string;
  /** From `?member=` in the URL. */
  readonly member: string | null;
  readonly software: string;
  readonly userAgent: string;
  readonly kind: ClientKind;
  /** Its latest request that ended in an error or was cut short, unless a fetch followed. */
  readonly lastFailure?: { readonly at: string; readonly problem: string };
}

/** A client that has fetched metadata. That does not show that it accepted what it fetched. */
export interface Client extends LoggedClient {
  readonly lastFetch: string;
  /** The aggregate or the MDQ tree of that fetch, as a path in the release. */
  readonly path: string;
  /** The ID of the release that it fetched. Null if the fetch is older than every release. */
  readonly release: string | null;
  /** When that release went out. */
  readonly releasedAt: string | null;
  /** Whether the release is known from a logged ETag, or was worked out from the time. */
  readonly knownBy: 'etag' | 'time';
  readonly current: boolean;
  /** When the aggregate that it fetched expires. Null for MDQ, and for a release out of the history. */
  readonly validUntil: string | null;
  /** Always 'valid' for an MDQ client, which asks again whenever it needs an entity. */
  readonly copy: 'valid' | 'expiring' | 'expired';
  /** Whether that fetch was under next/, where the next signing key signs. */
  readonly moved: boolean;
  /** Present if a time was asked about. */
  readonly fetchedSince?: boolean;
}

export interface Share {
  readonly clients: number;
  /** How many of them have fetched the current release. */
  readonly current: number;
}

/** How one release spread. */
export interface UptakeCurve {
  readonly release: string;
  readonly releasedAt: string;
  /** Rising: this many clients had fetched it, or a later release, so many seconds after it went out. */
  readonly points: readonly (readonly [seconds: number, clients: number])[];
}

export interface LogSummary {
  readonly lines: number;
  readonly unreadable: number;
  /** The times of the earliest and the latest readable line. */
  readonly from: string;
  readonly until: string;
}

/** Who has fetched what. */
export interface Uptake {
  readonly now: string;
  readonly publisher: string;
  /** The current release. */
  readonly release: { readonly id: string; readonly releasedAt: string };
  readonly logs: LogSummary;
  readonly summary: Share & {
    readonly aggregate: Share;
    readonly mdq: Share;
    readonly expiring: number;
    readonly expired: number;
  };
  /** Present if a time was asked about. */
  readonly since?: { readonly time: string; readonly notFetched: number };
  /** Present while the release is also published under next/. */
  readonly rollover?: { readonly moved: number; readonly notMoved: number };
  /** Those that are behind come first, and among them the longest silent. */
  readonly clients: readonly Client[];
  /** Clients whose every request ended in an error or was cut short. */
  readonly neverFetched: readonly LoggedClient[];
  /** For the latest releases that the logs cover, newest first. */
  readonly curves: readonly UptakeCurve[];
}

/** What logs show of a change that went out with a release. */
export interface Observed {
  /** When that release went out. Absent if no release has the change yet. */
  readonly since?: string;
  readonly clients: number;
  /** How many have fetched that release or a later one. */
  readonly fetched: number;
  /** Of the others, the hundred that have been silent longest. */
  readonly behind: readonly Client[];
}
