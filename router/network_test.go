package router_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/treerpc/treerpc/router"
)

func TestWildcardOriginsAreChecked(t *testing.T) {
	for origin, want := range map[string]string{
		"https://*.preview.example":       "",
		"https://*.team.vercel.app:8443":  "",
		"https://*.example.co.uk":         "",
		"http://*.localhost:3000":         "",
		"https://*.vercel.app":            "public suffix",
		"https://*.GitHub.io":             "public suffix",
		"https://*.co.uk":                 "public suffix",
		"https://*.com":                   "public suffix",
		"https://*.compute.amazonaws.com": "public suffix",
		"https://*.vercel.app.":           "whole first label",
		"https://*":                       "whole first label",
		"https://pr-*.preview.example":    "whole first label",
		"https://*.*.preview.example":     "whole first label",
		"https://a.*.example":             "whole first label",
		"http://*.0.0.1":                  "whole first label",
	} {
		_, err := router.New(router.Tree{}, router.WithOrigins(origin))
		if want == "" {
			assert.NoError(t, err, origin)
		} else {
			assert.ErrorContains(t, err, want, origin)
		}
	}
}

func TestASubscribeCannotCarryWhatOthersVouchFor(t *testing.T) {
	for _, name := range []string{
		"Cookie", "origin", "Host", "Sec-Fetch-Site", "X-Forwarded-For", "Forwarded", "X-Real-IP", "CF-Connecting-IP",
	} {
		_, err := router.New(router.Tree{}, router.WithSubscribeHeaders(name))
		assert.ErrorContains(t, err, "vouches for "+name)
	}
	_, err := router.New(router.Tree{}, router.WithSubscribeHeaders("X Tenant"))
	assert.ErrorContains(t, err, "no header name")
	_, err = router.New(router.Tree{}, router.WithSubscribeHeaders("x-tenant", "Accept-Language", "Authorization"))
	assert.NoError(t, err)
}
