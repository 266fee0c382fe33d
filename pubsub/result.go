package pubsub

import (
	"slices"

	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/pubsub/internal/jsondiff"
)

// maxChanges is how many results a subscriber of [SharedLive] may have missed, and still get a patch.
const maxChanges = 32

// A result is what a run of a shared query returned. It doesn't change once subscribers can see it.
type result struct {
	event core.Event
	data  []byte // its JSON
	sum   digest
	// changes lead to this result from those before it, oldest first. Together they are no larger than a patch may be.
	changes []change
}

// A change is a patch, with the result that it applies to.
type change struct {
	from  digest
	patch []byte
}

func newResult(value any, model *schema.Type) (*result, error) {
	r := &result{event: core.Event{Value: value}}
	data, err := r.event.Encoded(core.JSON, model)
	if err != nil {
		return nil, err
	}
	r.data = data
	r.sum = digestOf(data)
	return r, nil
}

// follow records how the result differs from the one before, and takes over as many of that one's changes as fit.
func (r *result) follow(previous *result) {
	patch := diff(previous.data, r.data)
	if patch == nil {
		return
	}
	room := maxPatch(r.data) - len(patch)
	kept := 0
	for _, earlier := range slices.Backward(previous.changes) {
		room -= len(earlier.patch)
		if room < 0 || kept == maxChanges-1 {
			break
		}
		kept++
	}
	earlier := previous.changes[len(previous.changes)-kept:]
	r.changes = slices.Concat(earlier, []change{{from: previous.sum, patch: patch}})
}

// patchFrom returns a patch to this result from an earlier one, or nil if it has none.
func (r *result) patchFrom(earlier digest) []byte {
	for i, first := range slices.Backward(r.changes) {
		if first.from != earlier {
			continue
		}
		if i == len(r.changes)-1 {
			return first.patch
		}
		var patches [][]byte
		for _, c := range r.changes[i:] {
			patches = append(patches, c.patch)
		}
		return jsondiff.Join(patches...)
	}
	return nil
}

// send sends the result to a subscriber that was last sent the one with that digest.
func (r *result) send(stream *core.Stream, sent digest) error {
	if sent == r.sum {
		return nil
	}
	if stream.TakesPatches() {
		patch := r.patchFrom(sent)
		if patch != nil {
			return stream.Patch(patch)
		}
	}
	return stream.Forward(&r.event, "")
}
