import { applyDecorators, SetMetadata } from '@nestjs/common';
import { ApiHeader } from '@nestjs/swagger';

export const SWITCH_USER_HEADER = 'X-Switch-User';
export const ALLOWS_IMPERSONATION = Symbol('allows impersonation');

/** Lets an admin call this controller as another user. */
export function AllowImpersonation(): ClassDecorator {
  return applyDecorators(
    SetMetadata(ALLOWS_IMPERSONATION, true),
    ApiHeader({
      name: SWITCH_USER_HEADER,
      required: false,
      description: 'For admins: the username of a host or a guest to act as',
    }),
  );
}
