package client

import (
	"errors"

	jsonpatch "github.com/evanphx/json-patch/v5"
)

// applyPatch returns the JSON that an RFC 6902 patch makes of base. It changes neither.
func applyPatch(base, patch []byte) ([]byte, error) {
	if base == nil {
		return nil, errors.New("a patch came before any value")
	}
	operations, err := jsonpatch.DecodePatch(patch)
	if err != nil {
		return nil, err
	}
	// The zero options escape no HTML. Copies are refused, as they could multiply a small patch.
	return operations.ApplyWithOptions(base, &jsonpatch.ApplyOptions{AccumulatedCopySizeLimit: 1})
}
