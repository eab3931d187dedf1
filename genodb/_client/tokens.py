"""/v1/tokens. These need an admin token."""

from genodb._client.connection import Connection, Names, listed, path_of
from genodb.models import NewToken, Token, Tokens, TokenScope


class AccessTokens(Connection):
    def create_token(
        self, name: str | None = None, *, scope: TokenScope = "read", cohorts: Names = ()
    ) -> NewToken:
        """Keep its `token`: the server cannot show it again."""
        body = {"name": name, "scope": scope, "cohorts": listed(cohorts)}
        return self._call(NewToken, "POST", "/v1/tokens", json=body)

    def tokens(self) -> list[Token]:
        return self._call(Tokens, "GET", "/v1/tokens").tokens

    def revoke_token(self, name: str) -> None:
        self._send("DELETE", path_of("tokens", name))
