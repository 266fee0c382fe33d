import { useMutation } from '@tanstack/react-query';
import { useRef, useState } from 'react';
import { useRPC, useStreamingMutation, useSubmit } from '@/generated/react';
import { Problem } from './form';

/** Where a reply or a note is written. */
export function Composer({ id }: { id: number }) {
  const { tickets } = useRPC();
  const [body, setBody] = useState('');
  const [files, setFiles] = useState<File[]>([]);
  const [progress, setProgress] = useState(0);
  const form = useRef<HTMLFormElement>(null);

  const draft = useStreamingMutation(tickets.draft, { onData: (word) => setBody((before) => before + word) });
  const drafting = draft.status === 'streaming';

  // A press after a lost reply adds nothing twice. If the text has changed since, it is a further entry.
  const reply = useSubmit(tickets.reply, (_, input) => tickets.reply.mutate(input));
  const addNote = useSubmit(tickets.addNote, (_, input) => tickets.addNote.mutate(input));
  const send = useMutation({
    mutationFn(kind: 'reply' | 'note') {
      setProgress(0);
      if (kind === 'note') return addNote({ id, body });
      return reply({ id, body, files }, { onUploadProgress: ({ sent, total }) => setProgress(sent / total) });
    },
    onSuccess() {
      form.current?.reset();
      setBody('');
      setFiles([]);
    },
  });

  const busy = send.isPending || drafting;
  return (
    <form className="card" ref={form}>
      <textarea
        aria-label="Message"
        rows={5}
        value={body}
        readOnly={busy}
        onChange={(event) => setBody(event.target.value)}
      />
      <input
        aria-label="Files"
        type="file"
        multiple
        onChange={(event) => setFiles([...(event.target.files ?? [])])}
      />
      {send.isPending && files.length > 0 && <progress aria-label="Upload" value={progress} />}
      <Problem error={send.error ?? draft.error} />
      <div className="row">
        <button
          type="button"
          disabled={send.isPending}
          onClick={drafting ? draft.stop : () => draft.start({ id })}
        >
          {drafting ? 'Stop' : 'Draft'}
        </button>
        <span className="muted">A fixed text stands in for a language model.</span>
        <button
          type="button"
          className="end"
          disabled={busy || files.length > 0}
          onClick={() => send.mutate('note')}
        >
          Add note
        </button>
        <button type="button" className="primary" disabled={busy} onClick={() => send.mutate('reply')}>
          Send reply
        </button>
      </div>
    </form>
  );
}
