package procedure_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/treerpc/treerpc/procedure"
)

func TestOptionalPointer(t *testing.T) {
	assert.Equal(t, new(0), procedure.Some(0).Pointer())
	assert.Nil(t, procedure.Null[int]().Pointer())
	assert.Nil(t, procedure.Optional[int]{}.Pointer())
}
