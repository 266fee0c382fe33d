package describe_test

import (
	"context"
	"image"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/treerpc/treerpc/internal/base/opaque"
	"github.com/treerpc/treerpc/internal/describe"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

type (
	Point       struct{ X int }
	Page[T any] struct{ Items T }
	Forest      map[string]Forest
	IDs         []string
	Color       string

	// Graph's cycle passes through no named type, because embedding flattens Graph away.
	Graph struct {
		Edges []struct {
			Graph
			Weight int
		}
	}
)

func (Color) Values() []Color { return []Color{"red"} }

func describing[I, O any](reserved func(string) bool) *describe.API {
	query := procedure.Query(procedure.New(), func(context.Context, I) (out O, _ error) { return out, nil })
	return describe.New(opaque.Open(router.Must(router.Tree{"p": query})).Procedures(), reserved)
}

func names(api *describe.API) (all []string) {
	for _, named := range api.Types {
		all = append(all, named.Name)
	}
	return all
}

func TestNamesAreShortAndUnique(t *testing.T) {
	assert.Equal(t, []string{"Color", "Forest", "PageColorOrNullList"}, names(describing[Page[[]*Color], struct {
		Forest Forest
		IDs    IDs
	}](nil)))
	assert.Equal(t, []string{"DescribeTestPoint", "ImagePoint"}, names(describing[Point, image.Point](nil)))
	reserved := func(name string) bool { return name == "Point" }
	assert.Equal(t, []string{"ImagePoint"}, names(describing[int, image.Point](reserved)))

	type outer = Point
	type Point struct{ Y int }
	assert.Equal(t, []string{"Point", "Point2"}, names(describing[outer, Point](nil)))
}

func TestTypesKnowTheirDirections(t *testing.T) {
	api := describing[Page[Point], Point](nil)
	page := api.Named(api.Procedures[0].In)
	point := api.Named(api.Procedures[0].Out)
	assert.True(t, page.Input && !page.Output)
	assert.True(t, point.Input && point.Output)
}

func TestEveryCycleHasAName(t *testing.T) {
	assert.Equal(t, []string{"Graph", "GraphEdges"}, names(describing[int, Graph](nil)))

	type List struct{ Rest struct{ Next *List } }
	assert.Equal(t, []string{"List"}, names(describing[int, List](nil)))
}
