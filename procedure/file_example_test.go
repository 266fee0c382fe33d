package procedure_test

import (
	"context"
	"encoding/csv"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"

	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

type Attach struct {
	Ticket string           `json:"ticket"`
	Files  []procedure.File `json:"files" validate:"min=1,max=5,maxsize=100MB,filetype=image/* text/plain"`
}

// storage stands for a bucket.
type storage struct{ strings.Builder }

func (s *storage) put(_ context.Context, ticket, name string, content io.Reader) error {
	fmt.Fprintf(s, "%s/%s: ", ticket, name)
	_, err := io.Copy(s, content)
	return err
}

func ExampleFile_upload() {
	var bucket storage
	ctx := context.Background()

	attach := func(ctx context.Context, in Attach) (int, error) {
		for _, file := range in.Files {
			if err := bucket.put(ctx, in.Ticket, file.Name, file.Body); err != nil {
				return 0, err
			}
		}
		return len(in.Files), nil
	}
	app := router.Must(router.Tree{
		"attach": procedure.Mutation(procedure.New(), attach, procedure.WithMaxUpload(500<<20)),
	})

	notes := procedure.File{Name: "notes.txt", Body: strings.NewReader("Call back")}
	count, err := router.Call[int](ctx, app, "attach", Attach{Ticket: "7", Files: []procedure.File{notes}})
	fmt.Println(count, err, bucket.String())
	// Output: 1 <nil> 7/notes.txt: Call back
}

func ExampleFile_download() {
	source := func(context.Context, procedure.None) (procedure.File, error) {
		content, err := os.Open("file.go")
		if err != nil {
			return procedure.File{}, err
		}
		return procedure.File{Name: "file.go", ContentType: "text/plain", Body: content, ETag: "v1"}, nil
	}
	app := router.Must(router.Tree{"source": procedure.Query(procedure.New(), source)})

	file, err := router.Call[procedure.File](context.Background(), app, "source", nil)
	fmt.Println(file.Name, file.ETag, err)
	// Output: file.go v1 <nil>
}

func ExampleProduce() {
	export := func(_ context.Context, rows int) (procedure.File, error) {
		write := func(w io.Writer) error {
			table := csv.NewWriter(w)
			for n := 1; n <= rows; n++ {
				if err := table.Write([]string{strconv.Itoa(n), strconv.Itoa(n * n)}); err != nil {
					return err
				}
			}
			table.Flush()
			return table.Error()
		}
		return procedure.File{Name: "squares.csv", ContentType: "text/csv", Body: procedure.Produce(write)}, nil
	}
	app := router.Must(router.Tree{"export": procedure.Query(procedure.New(), export)})

	file, err := router.Call[procedure.File](context.Background(), app, "export", 3)
	if err == nil {
		_, err = io.Copy(os.Stdout, file.Body)
	}
	fmt.Println(err)
	// Output:
	// 1,1
	// 2,4
	// 3,9
	// <nil>
}
