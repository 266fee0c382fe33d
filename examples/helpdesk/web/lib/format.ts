import type { Status } from '@/generated';

export const statusNames: Record<Status, string> = { open: 'Open', waiting: 'Waiting', solved: 'Solved' };
export const statuses = Object.keys(statusNames) as Status[];

// The server and the browser must render the same text, so neither uses its own language or zone.
export const formatTime = (time: Date) => `${time.toISOString().slice(0, 16).replace('T', ' ')} UTC`;

export const formatSize = (bytes: number) => `${Math.ceil(bytes / 1000)} kB`;
