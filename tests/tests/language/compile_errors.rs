//! What cannot work is one compile error, at the user's token, with a valid spelling.

#[test]
fn mistakes_are_named_where_they_stand() {
    trybuild::TestCases::new().compile_fail("tests/compile_errors/*.rs");
}
