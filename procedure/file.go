package procedure

import "io"

// A File is an upload or a download. It stands as a top-level field of a mutation's input
// (File, *File or []File), or as the whole result of a query.
//
// An uploaded file is good until the call has ended. Its Body is also an io.Seeker and an
// io.ReaderAt, and needs no closing. A download's Body is read while the handler's context
// is still alive, and is closed afterwards if it can be.
type File struct {
	// Name is a base name: the router drops any path, and any control character.
	Name string
	// ContentType is, in an upload, what the client declared. The rule filetype judges the content instead.
	ContentType string
	// Size is the length of Body in bytes. In a download, zero means that it is unknown.
	Size int64
	// Body is the content. For one that is made as it is sent, see [Produce].
	Body io.Reader
	// ETag names this version of a download. With it, a caller that has the
	// version is not sent it again, and may ask for ranges if Body is an io.Seeker.
	ETag string
	// Inline lets a browser show a download instead of saving it. Its scripts never run in the application's origin.
	Inline bool
}

// Close closes Body, if it is an io.Closer. It is for the callers of a download.
func (f File) Close() error {
	if closer, ok := f.Body.(io.Closer); ok {
		return closer.Close()
	}
	return nil
}
