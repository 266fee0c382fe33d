// @vitest-environment happy-dom
import { QueryClient, QueryClientProvider } from '@tanstack/react-query';
import { cleanup, fireEvent, render, screen } from '@testing-library/react';
import { afterEach, expect, test, vi } from 'vitest';
import type { RPCClient } from '@/generated';
import { RPCProvider } from '@/generated/react';
import { createMockClient, mockError } from '@/generated/testing';
import { Composer } from './Composer';

afterEach(cleanup);

function show(rpc: RPCClient) {
  render(
    <QueryClientProvider client={new QueryClient()}>
      <RPCProvider client={rpc}>
        <Composer id={7} />
      </RPCProvider>
    </QueryClientProvider>,
  );
  return screen.getByLabelText<HTMLTextAreaElement>('Message');
}

const press = (name: string) => fireEvent.click(screen.getByRole('button', { name }));

test('a draft fills the box, and is sent as a reply', async () => {
  const reply = vi.fn(() => 1);
  const box = show(createMockClient({ tickets: { draft: () => ['Thank ', 'you.'], reply } }));

  press('Draft');
  await screen.findByDisplayValue('Thank you.');
  await screen.findByRole('button', { name: 'Draft' });
  press('Send reply');

  await expect.poll(() => box.value).toBe('');
  expect(reply).toHaveBeenCalledExactlyOnceWith({ id: 7, body: 'Thank you.', files: [] }, expect.anything());
});

test('a note that is refused stays in the box, with the reason', async () => {
  const addNote = () => Promise.reject(mockError('FORBIDDEN', { message: 'You may only read' }));
  const box = show(createMockClient({ tickets: { addNote } }));

  fireEvent.change(box, { target: { value: 'Call back' } });
  press('Add note');

  expect((await screen.findByRole('alert')).textContent).toBe('You may only read');
  expect(box.value).toBe('Call back');
});
