package sampled_test

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rs/zerolog"
	"github.com/stretchr/testify/assert"

	"github.com/treerpc/treerpc/internal/base/sampled"
)

func TestAWarningCountsWhatItLeftOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log strings.Builder
		logger := zerolog.New(&log)
		var warning sampled.Warning
		for i := range 11 {
			warning.Warn(&logger).Int("i", i).Msg("full")
			time.Sleep(sampled.Interval / 10)
		}
		assert.Equal(t, `{"level":"warn","i":0,"message":"full"}
{"level":"warn","suppressed":9,"i":10,"message":"full"}
`, log.String())
	})
}
