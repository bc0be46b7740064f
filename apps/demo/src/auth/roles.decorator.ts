import { Reflector } from '@nestjs/core';
import type { Role } from '../users/user.entity.js';

/** Keeps a route or a controller to users who have one of these roles. */
export const Roles = Reflector.createDecorator<Role[]>();
